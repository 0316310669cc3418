from dataclasses import replace

import pytest
from matplotlib.figure import Figure

from cpr_dl.analysis.advice import Advice, AdviceRow


@pytest.fixture
def advice():
    labels = [
        ("organised", "undecided", "starting"),
        ("shockable", "shock", "analysed"),
        ("shockable", "shock", "analysed"),
        ("organised", "no_shock", "analysed"),
    ]
    rows = [
        AdviceRow(float(n), 0.5, 0.3, 0.2, 0.0, *label, False, False, False, n == 3)
        for n, label in enumerate(labels)
    ]
    return replace(Advice.from_rows(rows), method="tasnet-ref", reference="depth")


def test_the_columns_of_the_first_release_still_make_advice(advice):
    made = Advice(*list(advice.columns().values())[:11])
    assert made.rhythm_uncertain.tolist() == [False] * 4
    assert Advice(**advice.columns()).to_dataframe().equals(advice.to_dataframe())


def test_a_reader_is_shown_only_rhythms_that_are_known(advice):
    assert advice.stated_rhythm.tolist() == ["unreadable", "shockable", "shockable", "uncertain"]


def test_a_clock_is_applied_once_and_survives_joining_with_the_source(advice):
    timed = advice.on_clock(100).on_clock(100)
    assert timed.time_s.tolist() == [100, 101, 102, 103]
    assert repr(Advice.concatenate([timed, Advice.empty(), timed])) == (
        "<Advice by tasnet-ref with depth: 8 rows from 100.0 to 103.0 s; "
        "shock 50%, no_shock 25%, undecided 25%>"
    )


def test_the_plot_shades_the_time_for_which_a_shock_is_advised(advice):
    ax = advice.plot(Figure().subplots())
    (shaded,) = next(c for c in ax.collections if c.get_label() == "shock").get_paths()
    assert shaded.get_extents().intervalx.tolist() == [1, 3]
    assert len(Advice.empty().plot(Figure().subplots()).lines) == 4
