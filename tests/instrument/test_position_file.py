import pytest
from numpy.testing import assert_allclose

from seaglow.errors import SettingsError
from seaglow.instrument.description import describe
from support import MIRAS

HEAD = "bandwidth_mhz = 19\ntilt_deg = 30\n[array]\nspacing = 0.5\n"


def positions(folder, text, encoding="utf-8"):
    (folder / "a.csv").write_bytes(text.encode(encoding))
    (folder / "i.toml").write_bytes((HEAD + 'positions = "a.csv"').replace("\n", "\r\n").encode("utf-8-sig"))
    return describe("i.toml", folder).array.antenna_positions()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0,0\n0.5,0\n0,-1.5\n",
        "0 0\n0.5   0\n\n0 −1.5",
        "My array\r\n# surveyed\r\nname;Y;X;\r\na;0;0;\r\nb;0;0,5;\r\n;;;\r\nc;-1,5;0;\r\n",
        'x,y\n"0","0"\n"0,5","0"\n"0","-1,5"',
        "antenna\tx (mm)\ty (mm)\n2\t0\t-318,14\n0\t0\t0\n1\t106,05\t0\n1\t106,05\t0",
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    assert_allclose(positions(tmp_path, text, encoding), [[0, 0], [0.5, 0], [0, -1.5]], atol=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n0,5,0", "line 3: has more than 2 values; with decimal commas"),
        ("0,0,0\n1,0.5,0", "line 1: .*a header must name x and y"),
        ("x;y\n0;0\n1.000,5;0", "line 3: x: '1.000,5' is not a number"),
        ("x_ft,y_ft\n0,0", "x_ft: the unit must be"),
        ("antenna,x,y\n1,0,0\n2,0.5,0", "antenna: must run from 0"),
    ],
)
def test_an_ambiguous_table_is_explained(tmp_path, text, message):
    with pytest.raises(SettingsError, match=f"a.csv: {message}"):
        positions(tmp_path, text)


def test_a_decimal_comma_in_toml_is_named(tmp_path):
    (tmp_path / "i.toml").write_text(HEAD.replace("0.5", "0,5"))
    with pytest.raises(SettingsError, match=r"line 4.*decimal point, not a comma"):
        describe("i.toml", tmp_path)


def test_the_table_of_miras_channels_gives_the_preset(outside_data, tmp_path):
    table = f"extends = 'miras'\n[array]\nspacing = 0.875\npositions = '{outside_data}/smos/miras_layout.csv'"
    (tmp_path / "i.toml").write_text(table)
    found = describe("i.toml", tmp_path).array.antenna_positions()
    assert_allclose(found, MIRAS.array.antenna_positions(), atol=1e-6)
