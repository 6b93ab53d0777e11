import pytest

from seaglow.errors import SettingsError
from seaglow.scene.settings import SceneSettings
from seaglow.settings import validate


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"sst": 293}, "sst: .*Celsius"),
        ({"ice_sst": 275}, "ice_sst: .*Celsius"),
        ({"wind": -1}, "wind: must be between 0 and 50 m/s"),
        ({"tec": 1e17}, "tec: .*TECU"),
        ({"sss": "woa.nc"}, "sss: 'woa.nc' is no number, and matches no file"),
        ({"sst": "20,5"}, "sst: .*decimal point"),
        ({"ice": 0.5}, "ice: needs a file"),
        ({"sky": True}, "sky: needs a number or a file"),
        ({"sky": float("nan")}, "sky: .*finite"),
        ({"atmosphere": "thick"}, 'atmosphere: needs a number or "single-layer" or "none"'),
        ({"atmosphere": -2}, "atmosphere: must be between"),
        ({"permittivity": "debye"}, "permittivity: .*klein-swift"),
    ],
)
def test_impossible_settings_are_explained(table, message):
    with pytest.raises(SettingsError, match=message):
        validate(SceneSettings, table, "campaign.toml")


@pytest.mark.parametrize("table", [{}, {"sss": 35, "atmosphere": 2}, {"atmosphere": "none", "tec": 0}])
def test_settings_survive_a_round_trip(table):
    settings = SceneSettings(**table)
    assert SceneSettings.model_validate_json(settings.model_dump_json()) == settings
