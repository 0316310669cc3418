import pytest

from cpr_dl.cases.cohort_tables import COLUMNS
from cpr_dl.cases.facts import case_rows


@pytest.fixture(scope="module")
def rows(scripted_case):
    return case_rows(scripted_case)


def test_every_figure_has_a_column(rows):
    assert rows["summary"].keys() <= set(COLUMNS["cases"])
    shared = "case", "patient", "corrected", "cpr_dl_version", "weights"
    for table in ("shocks", "pauses", "rhythms", "minutes", "compressions"):
        assert {*rows[table][0], *shared} == set(COLUMNS[table])


def test_a_shock_is_judged_and_cleaning_restores_its_amsa(rows):
    (shock,) = rows["shocks"]
    assert shock["success"] is True
    assert (shock["amsa_mv_hz"], shock["measured_in"]) == (shock["amsa_pause_mv_hz"], "pause")
    # VF is 0.4 mV at 6 Hz, and noise adds a little.
    assert shock["amsa_pause_mv_hz"] == pytest.approx(3.6, abs=0.5)
    assert shock["amsa_cleaned_mv_hz"] == pytest.approx(shock["amsa_pause_mv_hz"], rel=0.1)
    assert shock["amsa_compressions_mv_hz"] > 1.2 * shock["amsa_pause_mv_hz"]
