import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from seaglow.geometry.wgs84 import local_axes
from seaglow.scene.atmosphere import slant_layer, top_of_atmosphere, zenith_layer
from seaglow.scene.geomagnetic import magnetic_field_nt
from seaglow.scene.permittivity import MODELS
from seaglow.scene.sea import flat_sea_tb, fresnel_reflectivity
from seaglow.scene.wind import beam_excess, excess_emissivity


def test_fresnel_agrees_with_its_complex_form():
    eps, c = 72 - 66j, np.linspace(0, 1, 21)
    q = np.sqrt(eps - 1 + c**2)
    expected = np.abs([(c - q) / (c + q), (eps * c - q) / (eps * c + q)]) ** 2
    assert_allclose(fresnel_reflectivity(72.0, 66.0, c), expected)


def test_a_lossless_surface_has_a_brewster_angle():
    assert_allclose(fresnel_reflectivity(4.0, 0.0, np.cos(np.arctan(2))), [0.36, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("model", "name", "tolerance_k"),
    [
        ("klein-swift", "klein_swift", 0.005),
        ("ellison", "ellison1998", 0.005),
        ("meissner-wentz", "meissner_wentz", 0.005),
        ("boutin", "bvz2023", 0.01),
    ],
)
def test_flat_sea_agrees_with_other_software(table, model, name, tolerance_k):
    rows = table(f"reference/flat_sea_{name}.csv")
    eps = MODELS[model](rows["sst_c"], rows["sss"])
    assert_allclose([eps.real, -eps.imag], [rows["eps_real"], rows["eps_loss"]], 0, 2 * tolerance_k)
    tb = flat_sea_tb(rows["sst_c"], rows["sss"], rows["incidence_deg"], model)
    assert_allclose(tb, [rows["tb_h_k"], rows["tb_v_k"]], 0, tolerance_k)


@pytest.mark.parametrize(
    ("model", "nadir_k"),
    [("klein-swift", 92.11), ("ellison", 93.02), ("meissner-wentz", 92.22), ("boutin", 92.02)],
)
def test_brightness_and_sensitivity_at_the_nadir(model, nadir_k):
    assert_allclose(flat_sea_tb(20, 35, 0, model), nadir_k, 0, 0.01)
    assert_allclose(np.diff(flat_sea_tb(20, [34.5, 35.5], 0, model)), -0.54, 0, 0.01)


def test_flat_sea_broadcasts_and_passes_missing_values():
    sss = np.ma.masked_equal([35, -999, 35], -999)
    tb_h, tb_v = flat_sea_tb([[20], [np.nan]], sss, [0, 10, np.nan])
    assert_array_equal(np.isfinite([tb_h, tb_v]), 2 * [[[True, False, False], [False, False, False]]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((293, 35, 0), "sst_c .*Celsius"),
        ((20, [35, -1], 0), "sss .*found -1"),
        ((20, 35, np.inf), "incidence_deg"),
        (("warm", 35, 0), "sst_c must be a real number"),
        (([1, 2], [1, 2, 3], 0), "do not broadcast"),
        ((20, 35, 0, "debye"), "permittivity .*klein-swift"),
    ],
)
def test_flat_sea_names_an_impossible_argument(arguments, message):
    with pytest.raises(ValueError, match=message):
        flat_sea_tb(*arguments)


def test_wind_agrees_with_its_authors_code(table):
    rows = table("reference/wind_emissivity_rss.csv")
    excess = excess_emissivity(beam_excess(rows["sst_c"], rows["wind_ms"]), rows["incidence_deg"])
    assert_allclose(290 * np.array(excess), [rows["de_h_x290"], rows["de_v_x290"]], 0, 0.005)


def test_atmosphere_agrees_with_a_line_by_line_model(table):
    rows = table("reference/atmosphere.csv")
    rows = rows[rows["absorption"] == "R98"]
    cos = np.cos(np.radians(rows["incidence_deg"]))
    layer = zenith_layer(rows["t_surface_k"], rows["p_surface_hpa"], rows["vapour_kg_m2"])
    transmittance, emission_k = slant_layer(*layer, cos)
    assert_allclose(-np.log(transmittance), rows["tau_dry"] + rows["tau_wet"], rtol=0.08)
    assert_allclose((emission_k - [rows["t_up_k"], rows["t_down_k"]]) * cos, 0, atol=0.07)


def test_an_isothermal_world_shows_no_contrast():
    assert_allclose(top_of_atmosphere(np.linspace(0, 1, 5), 280, 0.9, 0.1 * 280, 280), 280)


def test_magnetic_field_agrees_with_the_full_expansion(table):
    rows = table("reference/igrf.csv")
    for height_km in np.unique(rows["height_km"]):
        at = rows[rows["height_km"] == height_km]
        field = magnetic_field_nt(at["time_utc"], at["lat"], at["lon"], height_km)
        local = np.einsum("sli,si->ls", local_axes(at["lat"], at["lon"]), field)
        assert_allclose(local, [at["b_east_nt"], at["b_north_nt"], at["b_up_nt"]], 0, 5)


def test_magnetic_field_has_one_value_at_the_pole_and_is_held_after_2030():
    time = np.array(["2030-01-01", "2030-01-01", "2100-01-01", "NaT"], "datetime64[ns]")
    field = magnetic_field_nt(time, np.full(4, 90.0), np.array([0, 77, -140, 0]), 450.0)
    assert_allclose(field[1:3] - field[0], 0, atol=1)
    assert field[0, 2] < -40000
    assert np.isnan(field[3]).all()
