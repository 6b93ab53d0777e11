"""The study on an instrument of 22 antennas, run once through the command line."""

import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

from seaglow.cli.app import app
from seaglow.instrument import description
from seaglow.studies.land_sea.calibration import Contamination
from support import small


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The folder that it wrote, and what it printed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("study"))
        patch.setattr(description, "describe", {"miras-demo": small()}.__getitem__)
        result = CliRunner().invoke(app, ["study", "land-sea"], catch_exceptions=False)
    assert result.exit_code == 0
    return folder / "seaglow-study", result.stdout


@pytest.fixture(scope="module")
def table(study):
    return json.loads((study[0] / "land-sea.json").read_text("utf-8"))["table"]


@pytest.fixture(scope="module")
def found(table):
    return {key: entry["simulated"] for key, entry in table.items()}


# Equation 5 at boresight for a voltage pattern of cos^1.9 θ, times the area of a (u, v) cell.
BOWL_CENTRE = 2 * math.pi / 4.8 * math.sqrt(3) / 2 * 0.875**2


@pytest.mark.parametrize(
    "case", ["detector-gain/noise-injection", "correlator/noise-injection", "correlator/all-receivers"]
)
def test_an_error_that_spares_the_zero_baseline_contaminates(table, found, case):
    assert found[f"{case}/mean"] > max(0.1, 3 * table[f"{case}/mean"]["standard_error"])
    # Across the alias-free field of view, the bowl rises by a fifth.
    assert 1 < found[f"{case}/slope"] / (0.02 / 1.02 * BOWL_CENTRE) < 1.2


def test_a_detector_gain_error_does_not_contaminate_with_all_receivers(found):
    for figure in ("mean", "slope"):
        assert (
            abs(found[f"detector-gain/all-receivers/{figure}"])
            < 0.05 * found[f"correlator/all-receivers/{figure}"]
        )


@pytest.mark.parametrize("zero_baseline", ["noise-injection", "all-receivers"])
def test_without_an_error_there_is_no_contamination(found, zero_baseline):
    assert abs(found[f"none/{zero_baseline}/mean"]) < 0.01


def test_the_two_errors_share_a_bowl_and_differ_by_a_scale(found):
    assert found["bowl_centre"] == pytest.approx(BOWL_CENTRE, rel=0.05)
    assert found["bowl_misfit"] < 5
    assert found["scale"] == pytest.approx(-5, abs=0.1)
    assert abs(found["scene_mean"]) < 0.05


def test_the_ott_does_not_cancel_the_error_near_land(found):
    assert found["coast_mean"] > 0.4 > 4 * found["offshore_mean"] > 0
    assert found["coast_rms"] != found["coast_amplitude_rms"] > found["coast_mean"]


def test_the_command_prints_the_table_and_writes_the_page(study, found):
    folder, printed = study
    for text in (
        "(simulated)",
        f"{found['coast_mean']:.3f} K",
        f"{folder}/land-sea.json",
        f"{folder}/land-sea.html",
    ):
        assert text in printed
    page = (folder / "land-sea.html").read_text("utf-8")
    assert page.count('src="data:image/png;base64,iVBOR') == 4
    assert "zero outside the hexagon" in page


def test_snapshots_of_one_half_orbit_count_once_in_the_standard_error():
    errors, half_orbit = np.array([1.0, 2.0, 6.0]), np.arange(3).repeat(10)
    repeated = Contamination(errors.repeat(10), np.zeros(30), half_orbit, 1)
    assert repeated.standard_error_k == pytest.approx(errors.std(ddof=1) / math.sqrt(3))
