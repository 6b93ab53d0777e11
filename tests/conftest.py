import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seaglow", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seaglow")


@pytest.fixture(scope="session")
def outside_data():
    """Reference tables and orbits that other software made. They are not ours to redistribute."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SEAGLOW_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("the outside test data are absent: set SEAGLOW_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """Operators are built afresh, once for the whole suite."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEAGLOW_CACHE", str(folder := tmp_path_factory.mktemp("cache")))
        yield folder
