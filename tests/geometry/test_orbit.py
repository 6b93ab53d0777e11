import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from seaglow.geometry.orbit import SunSynchronousOrbit
from seaglow.geometry.platform import Platform
from seaglow.geometry.wgs84 import ecef_to_geodetic, vertical

ORBIT = SunSynchronousOrbit()
SECOND = np.timedelta64(1, "s")
TIME = np.datetime64("2012-11-03", "ns") + np.arange(0, 6000, 500) * SECOND


def test_the_default_orbit_is_like_that_of_smos():
    assert ORBIT.period_s / 60 == pytest.approx(100.1, abs=0.1)
    assert ORBIT.inclination_deg == pytest.approx(98.44, abs=0.03)
    assert_allclose(np.linalg.norm(ORBIT.state(TIME)[0], axis=1), 7136137.0)


def test_velocity_is_the_rate_of_position():
    before, after = ORBIT.state(TIME - SECOND)[0], ORBIT.state(TIME + SECOND)[0]
    assert_allclose(ORBIT.state(TIME)[1], (after - before) / 2, 0, 0.01)


@pytest.mark.parametrize("day", ["2003-02-01", "2012-11-03", "2031-07-15"])
def test_the_node_keeps_its_local_time(day):
    orbit, day = SunSynchronousOrbit(height_km=657, ascending_node_hour=18.5), np.datetime64(day)
    poles = orbit.half_orbit_starts(day, day + np.timedelta64(1, "D"))
    nodes = poles[:-1] + np.diff(poles) / 2
    position, velocity = orbit.state(nodes)
    lat, lon, _ = ecef_to_geodetic(position)
    assert_allclose(lat, 0, atol=1e-5)
    local_hour = ((nodes - day) / SECOND / 3600 + lon / 15) % 24
    assert_allclose(local_hour, np.where(velocity[:, 2] > 0, 18.5, 6.5))


def test_passes_turn_at_the_half_orbit_starts():
    poles = ORBIT.half_orbit_starts(TIME[0], TIME[0] + 10 * round(ORBIT.period_s) * SECOND)
    assert len(poles) == 20
    before, after = (Platform.from_state(t, *ORBIT.state(t), 0) for t in (poles - SECOND, poles + SECOND))
    assert_array_equal(before.ascending, before.position[:, 2] > 0)
    assert_array_equal(after.ascending, ~before.ascending)
    assert_array_equal(ORBIT.half_orbit_starts(poles[2], poles[5]), poles[2:5])


def test_nominal_attitude():
    platform = Platform.from_state(TIME, *ORBIT.state(TIME), 32.5)
    nadir = -vertical(*ecef_to_geodetic(platform.position)[:2])
    tilt = np.radians(32.5)
    seen = np.einsum("sij,si->sj", platform.rotation, nadir)
    assert_allclose(seen - [0, -np.sin(tilt), np.cos(tilt)], 0, atol=1e-12)
    motion = np.einsum("sij,si->sj", platform.rotation, platform.velocity)
    assert_allclose(motion[:, 0], 0, atol=1e-9)
    assert (motion[:, 1] > 0).all()
    assert_allclose(np.linalg.det(platform.rotation), 1)


def test_quaternions_round_trip_and_nan_rows_are_nominal():
    state = (TIME, *ORBIT.state(TIME))
    tilted, level = Platform.from_state(*state, 32.5), Platform.from_state(*state, 0)
    quaternion = -3 * tilted.quaternion
    quaternion[0], quaternion[1], quaternion[2] = np.nan, 0, (1, 0, 0, 1)
    mixed = Platform.from_state(*state, 0, quaternion)
    assert_array_equal(mixed.rotation[0], level.rotation[0])
    assert np.isnan(mixed.quaternion[1]).all()
    assert_allclose(mixed.rotation[2], [[0, -1, 0], [1, 0, 0], [0, 0, 1]], atol=1e-12)
    assert_allclose(mixed.rotation[3:], tilted.rotation[3:], atol=1e-12)


@pytest.mark.parametrize("chosen", [slice(2, 5), np.array([4, 1]), np.arange(12) % 3 == 0, 3, slice(0)])
def test_selecting_snapshots(chosen):
    platform = Platform.from_state(TIME, *ORBIT.state(TIME), 32.5)
    assert len(platform[chosen]) == TIME[chosen].size
    assert_array_equal(platform[chosen].rotation, platform.rotation[chosen].reshape(-1, 3, 3))


def test_a_wrong_shape_is_named():
    position, velocity = ORBIT.state(TIME)
    with pytest.raises(ValueError, match="velocity has shape"):
        Platform.from_state(TIME, position, velocity.T, 32.5)
