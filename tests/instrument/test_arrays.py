import csv

import numpy as np
import pytest

from seaglow.errors import SettingsError
from seaglow.instrument.description import describe
from seaglow.instrument.instrument import Instrument
from seaglow.instrument.polarisation import X
from seaglow.instrument.sampling import Sampling
from support import MIRAS, SMALL_TOML


def test_miras_has_the_counts_of_the_paper():
    miras = Instrument.of(MIRAS)
    assert len(miras.pairs) == 2346
    assert Sampling(miras, X).star.sum() == 2791
    assert miras.grid.pixels == 4096
    assert len(miras.grid.xi) == 8491
    assert len(miras.grid.alias_of) == 4395
    assert miras.grid.alias_free.sum() == 1015


def test_the_grids_are_reciprocal():
    grid = Instrument.of(MIRAS).grid
    assert grid.cell_area == pytest.approx(1 / (64**2 * 0.875**2 * np.sin(np.pi / 3)))
    assert np.hypot(grid.xi, grid.eta)[:4096].max() == pytest.approx(2 / (3 * 0.875), abs=0.02)
    source = np.zeros(4096)
    source[1234] = 1
    fringes = np.exp(-2j * np.pi * grid.uv @ [grid.xi[1234], grid.eta[1234]])
    np.testing.assert_allclose(np.fft.fft2(source.reshape(grid.shape)).ravel(), fringes, atol=1e-9)


def test_miras_antennas_are_in_the_order_of_the_channels(outside_data):
    with (outside_data / "smos/miras_layout.csv").open() as file:
        rows = list(csv.DictReader(file))
    positions = Instrument.of(MIRAS).positions[[int(row["antenna"]) for row in rows]]
    expected = [(float(row["x_wavelengths"]), float(row["y_wavelengths"])) for row in rows]
    np.testing.assert_allclose(positions, expected, atol=1e-6)


def test_a_file_extends_a_preset_key_by_key(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "miras"\ntilt_deg = 30\n[patterns]\nseed = 4')
    mine = describe("mine.toml", tmp_path)
    assert (mine.tilt_deg, mine.patterns.seed, mine.patterns.exponent) == (30, 4, 1.9)
    assert mine.array == MIRAS.array


def test_only_what_the_matrix_depends_on_changes_its_key():
    def key(**changes):
        return Instrument(MIRAS.model_copy(update=changes)).key

    assert key(tilt_deg=20, name="other") == key()
    assert len({key(), key(bandwidth_mhz=20), key(passband="gaussian"), describe("miras-demo")}) == 4
    assert key(patterns=describe("miras-demo").patterns) != key()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "mine.toml"', "extends itself"),
        ('extends = "mirsa"', "neither a file nor one of the instruments"),
        ('extends = "miras"\npatterns = "absent.nc"', "patterns: .*absent.nc cannot be read"),
        ('extends = "miras"\ntilt = 3', r"tilt: unknown setting \(did you mean tilt_deg"),
        ('extends = "miras"\n[patterns]\nexponant = 2', "did you mean patterns.exponent"),
        ('extends = "miras"\nfrequency_mhz = 1.4135', "1390 to 1440 MHz"),
        ('extends = "miras"\nnoise_injection_antennas = [69]', "numbered 0 to 68"),
        (SMALL_TOML.replace("elements = 7", ""), "needs `elements`"),
        (
            'extends = "miras"\n[array]\nshape = "positions"\nspacing = 1\n'
            "positions = [[0, 0], [1, 0], [0, 1], [2.2, 0], [0, 2], [0, 3]]",
            r"antenna 3, at \(2.2, 0\), is 0.2 wavelengths off",
        ),
    ],
)
def test_a_wrong_instrument_file_is_named_with_its_key(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(SettingsError, match=f"mine.toml.*{message}"):
        describe("mine.toml", tmp_path)
