import numpy as np
import pytest

from cpr_dl import Recording, read
from cpr_dl.recording.device_log import DeviceLog, LoggedShock, Readings
from cpr_dl.recording.undating import own_span_s, undated, without_quoted_dates

ROWS_S = np.arange(500) / 250


@pytest.mark.parametrize(
    ("times", "start_s"),
    [
        (1.7e9 + ROWS_S, 0),
        (np.round(1.7e12 + 1000 * ROWS_S), 0),
        (45_000.5 + ROWS_S / 86_400, 0),
        (0.42 + ROWS_S / 86_400, 0),
        ([f"10:10:{s:06.3f}" for s in ROWS_S], 0),
        ([f"2020-03-04 10:10:{s:06.3f}" for s in ROWS_S], 0),
        ([f"2020-03-04 00:00:{s + 3:06.3f}" for s in ROWS_S], 100),
        ([f"00:00:{s + 3:06.3f}" for s in ROWS_S], 3),
        (972 + ROWS_S, 972),
    ],
)
def test_only_a_clock_that_tells_the_time_is_moved(save, times, start_s):
    rows = map("{},{}".format, times, np.sin(9 * ROWS_S))
    recording = read(save("a.csv", "\n".join(["time,ecg_mv", *rows])))
    assert undated(recording).start_s == undated(undated(recording)).start_s == start_s


def test_every_event_moves_with_the_clock():
    at = np.array([1.7e9 + 4])
    shock = LoggedShock(at[0], 200, charged_s=at[0] - 1)
    log = DeviceLog((shock,), Readings(at, [50]), at, circulation_marks=((at[0], True),))
    events = {"compressions_s": at, "shocks_s": at, "rhythms": ((at[0], "VF"),), "log": log}
    moved = undated(Recording(np.zeros(2500), 250, 1.7e9, **events))
    times_s = [*moved.compressions_s, *moved.shocks_s, moved.rhythms[0][0], *moved.log.mechanical_s]
    times_s += [*moved.log.depth_mm.time_s, moved.log.circulation_marks[0][0]]
    assert times_s == [4] * 6
    assert moved.log.shocks[0][:2] == (4, 200) and moved.log.shocks[0].charged_s == 3


@pytest.mark.parametrize(
    ("given_s", "undated_s"),
    [
        ((10, 20), (10, 20)),
        ((36_010, 36_020), (10, 20)),
        ((10, 99_999), (10, 99_999)),
        ((36_010, 99_999), (10, 63_999)),
        ((0, 36_020), (-36_000, 20)),
        ((30_000, 40_000), (-6000, 4000)),
    ],
)
def test_times_are_understood_on_either_clock(given_s, undated_s):
    recording = Recording(np.zeros(15_000), 250, 36_000, on_calendar=True)
    assert own_span_s(undated(recording), *given_s) == undated_s
    assert own_span_s(recording, *given_s) == tuple(36_000 + s for s in undated_s)


@pytest.mark.parametrize(
    "date", ["2020-03-04", "4.3.20", "10:10:01.5", "1600000002.0", "20200304_1010", "4 Mar 2020"]
)
def test_dates_leave_names_and_quotations(date):
    named = Recording(
        np.zeros(9), 250, ecg_channel=f"II {date}", warnings=(f"'II {date}' is flat",)
    )
    assert (undated(named).ecg_channel, undated(named).warnings) == ("II #", ("'II #' is flat",))
    assert without_quoted_dates("the file's 'V1' has '12.5'") == "the file's 'V1' has '12.5'"
