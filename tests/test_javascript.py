import shutil
import subprocess
from pathlib import Path

import pytest

from cpr_dl.runtime import load_model, shipped_models

EXAMPLE = Path(__file__).parents[1] / "examples/javascript"


@pytest.mark.parametrize("model", shipped_models())
def test_the_example_matches_the_test_vectors(model):
    if not (shutil.which("node") and (EXAMPLE / "node_modules").is_dir()):
        pytest.skip("needs Node.js, and `npm install` in examples/javascript")
    command = ["node", EXAMPLE / "stream.js", load_model(model).path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "artifact: matches" in done.stdout
