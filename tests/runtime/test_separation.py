import subprocess
import sys

import numpy as np
import pytest

import cpr_dl
from cpr_dl import InputError, Recording


@pytest.fixture(scope="module")
def recording(mixture):
    case = mixture()
    return Recording(case.ecg, 250, 1000.0, case.references)


def test_results_are_on_the_recordings_clock(recording):
    out, bare = cpr_dl.clean(recording), cpr_dl.advise(recording.ecg, 250, recording.references)
    table = out.to_dataframe()
    np.testing.assert_array_equal(table.time_s, recording.time_s)
    np.testing.assert_allclose(table.ecg_mv, recording.ecg, atol=1e-12)
    np.testing.assert_array_equal(table.clean_mv, out.ecg)
    np.testing.assert_allclose(cpr_dl.advise(recording).time_s, 1000 + bare.time_s)
    assert repr(out).startswith("<Separation by tasnet-ref with impedance: 20.0 s at 250 Hz")


def test_a_rate_beside_a_recording_must_be_its_own(recording):
    with pytest.raises(InputError, match="leave out fs"):
        cpr_dl.clean(recording, 500)
    with pytest.raises(InputError, match="write method='mcramp'"):
        cpr_dl.clean(recording, "mcramp")


@pytest.mark.parametrize(("method", "panels"), [("auto", 4), ("highpass", 3)])
def test_the_plot_shows_the_span_on_one_scale(recording, method, panels):
    import matplotlib.pyplot as plt

    out = cpr_dl.clean(recording, method=method)
    figure = out.plot(1005, 1010)
    plt.close(figure)
    assert len(figure.axes) == panels
    np.testing.assert_array_equal(figure.axes[1].lines[0].get_ydata(), out.ecg[1250:2501])
    assert np.ptp([np.ptp(ax.get_ylim()) for ax in figure.axes[:3]]) < 1e-9
    with pytest.raises(InputError, match="from 1000 to 1020 s"):
        out.plot(0, 10)


def test_dir_shows_the_interface():
    assert {"read", "clean", "advise", "Stream"} <= set(dir(cpr_dl))
    assert "on_demand" not in dir(cpr_dl)
    assert all(hasattr(cpr_dl, name) for name in dir(cpr_dl))


def test_the_runtime_loads_no_plotting_and_no_tables():
    code = "import sys, cpr_dl.runtime; sys.exit(bool({'matplotlib', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
