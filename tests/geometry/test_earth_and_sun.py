import numpy as np
import pytest
from numpy.testing import assert_allclose

from seaglow.geometry import wgs84
from seaglow.geometry.land import distance_to_land_km, land_fraction, land_percent_map
from seaglow.geometry.maps import BUNDLED, cell_centres, interpolate
from seaglow.geometry.sun import sun_direction


def great_circle_m(lat1, lon1, lat2, lon2):
    chord = np.linalg.norm(wgs84.vertical(lat1, lon1) - wgs84.vertical(lat2, lon2), axis=-1)
    return 2 * np.arcsin(chord / 2) * wgs84.MEAN_RADIUS_M


def test_geodetic_coordinates_agree_with_proj(table):
    rows = table("reference/geodetic_ecef.csv")
    xyz = np.stack([rows["x_m"], rows["y_m"], rows["z_m"]], axis=-1)
    assert_allclose(wgs84.geodetic_to_ecef(rows["lat"], rows["lon"], rows["height_m"]), xyz, 0, 0.01)
    lat, lon, height = wgs84.ecef_to_geodetic(xyz)
    assert_allclose([lat, lon], [rows["lat"], rows["lon"]], 0, 1e-7)
    assert_allclose(height, rows["height_m"], 0, 0.01)


def test_missing_positions_stay_missing():
    assert np.isnan(wgs84.ecef_to_geodetic([7e6, 0, np.nan])).all()
    assert np.isnan(wgs84.geodetic_to_ecef(np.nan, 0, 0)).all()


def test_great_circles_are_close_to_geodesics(table):
    rows = table("reference/geodesic.csv")
    found = great_circle_m(rows["lat1"], rows["lon1"], rows["lat2"], rows["lon2"])
    assert_allclose(found, rows["distance_m"], rtol=0.006)


def test_sun_agrees_with_astropy(table):
    rows = table("reference/sun_ecef.csv")
    error = sun_direction(rows["time_utc"]) - np.stack([rows["x"], rows["y"], rows["z"]], axis=-1)
    assert np.degrees(np.linalg.norm(error, axis=1)).max() < 0.02


@pytest.mark.parametrize("year", [1900, 2012, 2200])
def test_sun_stands_over_the_tropic_at_the_june_solstice(year):
    x, y, z = sun_direction(np.array([f"{year}-06-21T18:00"], "datetime64[ns]"))[0]
    assert np.degrees(np.arcsin(z)) == pytest.approx(23.44, abs=0.05)
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(-90, abs=1)


def test_interpolation_is_exact_for_a_bilinear_map():
    lat, lon = cell_centres((18, 36))
    y, x = np.random.default_rng(0).uniform(-85, 85, (2, 5, 7))
    assert_allclose(interpolate(np.outer(lat, lon).astype("f4"), y, x), y * x, 0, 0.005)


def test_interpolation_wraps_in_longitude_and_stops_at_the_poles():
    values = np.array([[0, 2], [4, 6]], "f4")
    assert_allclose(interpolate(values, [[-90], [90]], [-180, 180, 270, -630]), [[1, 1, 0, 2], [5, 5, 4, 6]])


def test_land_is_where_it_should_be():
    # The Sahara, Australia, the Ross ice shelf; the Pacific, the Mediterranean, the North Pole.
    lat, lon = np.transpose([(23, 10), (-25, 135), (-81, 180), (-25, -135), (35, 18), (90, 0)])
    assert land_fraction(lat, lon).tolist() == [1, 1, 1, 0, 0, 0]
    assert distance_to_land_km(lat[:3], lon[:3]).tolist() == [0, 0, 0]


def test_land_covers_29_per_cent_of_the_globe():
    fraction = land_percent_map() / 100
    lat, _ = cell_centres(fraction.shape)
    assert np.average(fraction.mean(axis=1), weights=np.cos(np.radians(lat))) == pytest.approx(
        0.29, abs=0.005
    )


def test_distance_counts_islets():
    # Point Nemo is 2688 km from three small islands, of which Ducie is an atoll of under 1 km².
    assert distance_to_land_km(-48.877, -123.393) == pytest.approx(2688, rel=0.006)
    assert distance_to_land_km(-24.68, -124.79) < 14


def test_distance_changes_no_faster_than_one_travels():
    random = np.random.default_rng(1)
    start = random.uniform([[-88], [-180]], [[88], [180]], (2, 20000))
    end = start + random.uniform(-1, 1, start.shape)
    change = np.abs(distance_to_land_km(*start) - distance_to_land_km(*end))
    assert (change < great_circle_m(*start, *end) / 1000 + 5).all()


@pytest.mark.parametrize("function", [land_fraction, distance_to_land_km])
def test_missing_points_give_nan(function):
    found = function([[np.nan, 0], [0, 0]], [[0, np.nan], [np.inf, 0]])
    assert found.dtype == np.float32
    assert np.isnan(found).tolist() == [[True, True], [True, False]]


def test_bundled_data_stay_small():
    assert 0 < sum(file.stat().st_size for file in BUNDLED.iterdir()) < 5e6
