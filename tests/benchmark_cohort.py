"""A made-up cohort for protocol 2, as the options that score it."""

import numpy as np
import pandas as pd
import pytest

from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

HOSTILE = "=<b>|"
HEARTS = 6


@pytest.fixture(scope="session")
def benchmark_cohort(tmp_path_factory):
    """Each split has VF, beating hearts with wander and impedance, and one patient under CPR."""
    folder, rng = tmp_path_factory.mktemp("cohort"), np.random.default_rng(0)
    lines, time_s = (
        ["file,patient,split,start_s,end_s,rhythm,compressions,units"],
        np.arange(3750) / 125,
    )
    for split, hearts in (("train", 2), ("val", HEARTS)):
        made = simulate_artifact(rng, 3750, False, references=["depth"])
        cases = [("asystole", "manual", {"ecg": 0.3 * made.signal, **made.references})]
        cases += [("vf", "none", {"ecg": synthetic_ecg(rng, "coarse_vf", 3750)}) for _ in range(2)]
        for _ in range(hearts):
            breaths = np.sin(2 * np.pi * 0.2 * time_s)
            ecg = synthetic_ecg(rng, "sinus", 3750) + 2 * breaths
            cases.append(("sinus", "none", {"ecg": ecg, "impedance": breaths}))
        for i, (rhythm, compressions, channels) in enumerate(cases):
            name = f"{split}{i}"
            table = pd.DataFrame({"time_s": 100 + time_s, **channels})
            table.to_csv(folder / f"{name}.csv", index=False)
            lines.append(f"{name}.csv,{HOSTILE}{name},{split},100,130,{rhythm},{compressions},mV")
    (folder / "cohort.csv").write_text("\n".join(lines))
    return {"manifest": folder / "cohort.csv", "public": False, "jobs": 1}
