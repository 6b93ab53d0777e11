"""Campaigns with the faults of a real instrument, on the small array."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seaglow
from support import assert_same_results, simulate_campaign, stamps

SOURCE = {"latitude": -20.0, "longitude": -120.0, "peak_k": 3000}


@pytest.fixture(scope="module")
def switching(tmp_path_factory, client):
    """Raw files of the switching cycle, with the Sun and a transmitter."""
    folder = tmp_path_factory.mktemp("cycle")
    table = {
        "start": "2011-05-01T13:00:00",
        "days": 0.07,
        "latitude": [-30, -20],
        "thinning": 1,
        "noise": "none",
    }
    table |= {"polarisation": "cycle", "raw": True, "sun_k": 1e5, "interference": [SOURCE]}
    simulate_campaign(folder, client, {"simulation": table, "imaging.earth_frame": True})
    return folder, seaglow.run(folder / "campaign.toml", folder / "out", client=client, progress=False)


def test_all_four_polarisations_reach_every_product(switching):
    folder, results = switching
    for store in (results.ott["count"], results.contamination.count_by_pass, results.bias.daily_count):
        assert store.pol.values.tolist() == ["X", "Y", "Re XY", "Im XY"]
        assert (store.sum([dim for dim in store.dims if dim != "pol"]) > 0).all()
    images = xr.open_zarr(min((folder / "out/images").iterdir())).isel(snapshot=slice(4, -4), pixel=0)
    np.testing.assert_allclose(images.tb_h + images.tb_v, images.tb_x + images.tb_y, atol=1e-3)
    assert images[["tb_xy_real", "tb_xy_imag", "stokes_3", "stokes_4"]].notnull().all().to_array().all()


def test_the_transmitter_is_listed_where_it_is(switching):
    folder, results = switching
    best = pd.read_csv(folder / "out/sources.csv").nlargest(1, "snapshots").iloc[0]
    assert (best.latitude, best.longitude) == pytest.approx((-20, -120), abs=0.1)
    assert results.summary["sources"]["detections"] >= best.snapshots > 50


def test_interpolation_reaches_across_blocks(switching, client):
    folder, results = switching
    settings = {"cluster.block": 31}
    assert_same_results(
        results, seaglow.run(folder / "campaign.toml", client=client, settings=settings, progress=False), 2e-3
    )


def test_the_noise_injection_mode_needs_its_radiometers(switching, cli, tmp_path):
    folder, _ = switching
    with xr.open_dataset(min((folder / "orbits").iterdir())) as raw:
        raw.drop_vars("injection_fraction").to_netcdf(tmp_path / "o.nc")
    words = "--campaign", folder / "campaign.toml", "--set", "calibration.zero_baseline=noise-injection"
    status, _, err = cli("image", tmp_path / "o.nc", "--out", tmp_path / "o.zarr", *words)
    assert status == 1
    assert "o.nc: radiometer: has 0 noise-injection radiometers" in err


def test_a_failed_receiver_redoes_its_own_orbits_and_gets_its_own_ott(own_orbits, client, capsys):
    def run(**settings):
        return seaglow.run(
            own_orbits / "campaign.toml", own_orbits / "out", client=client, settings=settings, progress=False
        )

    run()
    before = stamps(own_orbits / "out/images")
    results = run(calibration={"failed": [{"antennas": [5], "start": "2011-05-02T01:00:00"}]})
    after = stamps(own_orbits / "out/images")
    redone = {name.split(".")[0] for name in after if after[name] != before[name]}
    assert min(redone) > "sim_20110502T0000"
    assert "Receivers: failed [5] in " in capsys.readouterr().err
    assert results.summary["receivers"][0]["snapshots"] == results.summary["snapshots"]["receiver_failed"] > 0
    assert results.ott.configuration.values.tolist() == ["nominal", "nominal", "failed [5]"]
    assert (results.ott["count"].sum(["direction", "pol", "pixel"]) > 0).all()
    assert results.summary["correlator_error"]["estimated"] == pytest.approx(0.02, abs=0.002)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[calibration.failed]]\nantennas = [69]", "calibration.failed: there is no antenna 69"),
        ("[[calibration.failed]]\nantenna = 3", "did you mean calibration.failed.antennas"),
        (
            "[[calibration.failed]]\nantennas = [3]\nstart = 2012-01-01\nstop = 2011-01-01",
            "must be after start",
        ),
        ("[[calibration.failed]]\nantennas = [3]\nstart = '01/02/2011'", "write a date as 2011-05-01"),
        ("[[calibration.weights]]\nweight = 0.5", "needs `antennas` or `baselines`"),
        ("[calibration]\nflat_target = 'sky.nc'", "calibration.flat_target: "),
        (
            "[calibration]\nzero_baseline = 'noise-injection'\nfailed = [{antennas = [1, 24, 47]}]",
            "no working noise",
        ),
    ],
)
def test_wrong_calibration_settings(cli, tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    status, _, err = cli("run", tmp_path / "c.toml")
    assert status == 2
    assert message in err
