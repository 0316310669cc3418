import numpy as np
import pytest

from cpr_dl.cases.csv_tables import write_table


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (np.float64(-1.5), "-1.5"),
        (np.True_, "1"),
        (np.nan, ""),
        (None, ""),
        ("-1.5", "'-1.5"),
        ("\r=1+1", "' =1+1"),
        ("a, <b>", '"a, <b>"'),
        (["@one", "two"], "'@one | two"),
    ],
)
def test_cells(tmp_path, value, cell):
    write_table(tmp_path / "t.csv", ["n", "value"], [{"n": 1, "value": value}])
    assert (tmp_path / "t.csv").read_bytes() == f"n,value\n1,{cell}\n".encode()


def test_letters_beyond_ascii_bring_the_mark_that_excel_needs(tmp_path):
    write_table(tmp_path / "t.csv", ["case"], [{"case": "Bjørn"}])
    assert (tmp_path / "t.csv").read_bytes() == "case\nBjørn\n".encode("utf-8-sig")


def test_a_table_that_fails_halfway_spares_the_old_one(tmp_path):
    (tmp_path / "t.csv").write_text("earlier")
    with pytest.raises(ZeroDivisionError):
        write_table(tmp_path / "t.csv", ["n"], ({"n": 1 / n} for n in (1, 0)))
    assert (tmp_path / "t.csv").read_text() == "earlier"
