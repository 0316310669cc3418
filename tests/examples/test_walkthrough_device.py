import re
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_page_leads_from_a_recording_to_advice_in_c(walkthrough, build, data_dir, tmp_path):
    build("monitor")  # or skip, for want of a tool
    shutil.copy(data_dir / "cpr/zoll_x/case.json.bz2", tmp_path)
    for folder in ("c", "advisor_vectors"):
        shutil.copytree(ROOT / "examples" / folder, tmp_path / "examples" / folder)
    walkthrough("walkthrough-device.md")

    page = (ROOT / "docs/walkthrough-device.md").read_text("utf-8")
    commands = re.findall(r"^(?:make |examples/c/|grep |for vectors ).*$", page, re.MULTILINE)
    script = "\n".join(commands)
    shown = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, check=True).stdout
    assert "shockable,shock,analysed" in shown
    assert "undecided,off_scale" in shown
    assert shown.count("steps match") == len(list(Path("examples/advisor_vectors").iterdir()))
