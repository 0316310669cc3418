"""The versioned form in which `pickle` stores an advisor or a stream."""

import pickle
from copy import deepcopy
from typing import Any, Self

from cpr_dl import __version__
from cpr_dl.errors import InputError

#: Raise it when an attribute of either, or of any of their parts, changes its name or meaning.
FORMAT_VERSION = 1


class Saveable:
    """Packs its attributes inside an envelope, so that the version is read before any of them."""

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "cpr_dl_version": __version__,
            "attributes": pickle.dumps(vars(self), protocol=5),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        if (version := saved.get("format_version")) != FORMAT_VERSION:
            raise InputError(
                f"the {type(self).__name__} was saved in format version {version}, and this "
                f"release reads version {FORMAT_VERSION}; restore it with cpr-dl "
                f"{saved.get('cpr_dl_version', 'of that time')}, or start a new one"
            )
        vars(self).update(pickle.loads(saved["attributes"]))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(deepcopy(vars(self), memo))
        return twin
