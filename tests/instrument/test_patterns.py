import numpy as np
import pytest
import xarray as xr

from seaglow.errors import SettingsError
from seaglow.instrument.instrument import Instrument
from seaglow.instrument.pattern_file import TabulatedPatterns
from seaglow.instrument.patterns import AnalyticPatterns, hemisphere
from support import MIRAS

ANALYTIC = AnalyticPatterns(exponent=2, amplitude_error=0.05, phase_error_deg=5, cross_polar_db=-20).build(3)


def table():
    theta, phi = np.arange(0.0, 91, 2), np.arange(0.0, 360, 6)
    radius = np.minimum(np.sin(np.radians(theta)), 1 - 1e-12)[:, None]
    xi, eta = radius * np.cos(np.radians(phi)), radius * np.sin(np.radians(phi))
    dataset = xr.Dataset(coords={"port": ["X", "Y"], "theta": theta, "phi": phi})
    for name, voltage in zip(("copolar", "crosspolar"), ANALYTIC(xi.ravel(), eta.ravel()), strict=True):
        for part in ("real", "imag"):
            values = getattr(voltage, part).reshape(3, 2, *xi.shape)
            dataset[f"{name}_{part}"] = ("antenna", "port", "theta", "phi"), values
    return dataset


def test_the_solid_angle_of_a_cosine_beam():
    np.testing.assert_allclose(Instrument.of(MIRAS).solid_angles, 2 * np.pi / 4.8, rtol=1e-6)


def test_seeded_differences_have_the_size_that_was_asked_for():
    xi, eta, _ = hemisphere(8, 16)
    plain = AnalyticPatterns().build(69)(xi, eta)[0]
    ratio = AnalyticPatterns(amplitude_error=0.02, phase_error_deg=2).build(69)(xi, eta)[0] / plain
    assert np.abs(ratio).std() == pytest.approx(0.02, rel=0.1)
    assert np.angle(ratio, deg=True).std() == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda d: d,
        lambda d: d.transpose("phi", "port", "theta", "antenna"),
        lambda d: d.isel(port=[1, 0], theta=slice(None, None, -1)),
        lambda d: d.assign_coords(phi=(d.phi + 180) % 360 - 180).sortby("phi"),
        lambda d: xr.concat([d, d.isel(phi=[0]).assign_coords(phi=[360.0])], "phi"),
        lambda d: d.assign_coords(theta=("theta", np.radians(d.theta.values), {"units": "rad"})),
        lambda d: d.assign_coords(antenna=[0, 1, 2]).isel(antenna=[2, 0, 1]),
    ],
)
def test_a_table_reproduces_amplitude_and_phase_between_its_nodes(tmp_path, rewrite):
    rewrite(table()).to_netcdf(tmp_path / "p.nc")
    xi, eta, _ = hemisphere(9, 23)
    for found, expected in zip(
        TabulatedPatterns(tmp_path / "p.nc", 3)(xi, eta), ANALYTIC(xi, eta), strict=True
    ):
        np.testing.assert_allclose(found, expected, atol=2e-4)


@pytest.mark.parametrize(
    ("rewrite", "message"),
    [
        (lambda d: d.isel(antenna=[0, 1]), "antenna: has 2 antennas; the instrument has 3"),
        (lambda d: d.drop_vars("copolar_imag"), "copolar_imag: this variable is missing"),
        (lambda d: d.sel(theta=slice(0, 60)), "theta: runs from 0 to 60"),
        (lambda d: d.sel(phi=slice(0, 180)), "phi: must go round"),
        (lambda d: d.where(d.theta != 10), "copolar_real: has 360 missing values"),
        (lambda d: d.assign_coords(port=["H", "V"]), "port: is H, V"),
    ],
)
def test_a_wrong_table_is_named_with_its_field(tmp_path, rewrite, message):
    rewrite(table()).to_netcdf(tmp_path / "p.nc")
    with pytest.raises(SettingsError, match=f"p.nc: {message}"):
        TabulatedPatterns(tmp_path / "p.nc", 3)
