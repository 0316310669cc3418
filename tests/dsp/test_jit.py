import os
import subprocess
import sys


def test_a_loop_compiles_where_no_cache_can_be_written(tmp_path):
    # Files where numba wants folders: unlike permissions, that stops root too.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    script = tmp_path / "loop.py"
    script.write_text(
        "from cpr_dl.dsp.jit import compiled\n"
        "@compiled\n"
        "def double(x):\n"
        "    return 2 * x\n"
        "print(double(21), double.stats.cache_path)\n"
    )
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    done = subprocess.run(
        [sys.executable, script],
        env=os.environ | homes,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.stdout.split() == ["42", "None"], done.stderr
