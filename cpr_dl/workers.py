"""Worker processes that do not outlive the command that started them."""

import os
import threading
import time
from functools import cache

_LOOK_EVERY_S = 0.2


@cache
def end_with_parent(parent_id: int) -> None:
    """In a worker: end this process soon after its parent ends, even by a signal none can catch."""

    def watch() -> None:
        while os.getppid() == parent_id:  # an orphan is given another parent
            time.sleep(_LOOK_EVERY_S)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
