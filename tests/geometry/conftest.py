import numpy as np
import pytest


@pytest.fixture(scope="session")
def table(outside_data):
    """Reads a CSV file of the outside data as a record array."""

    def read(name):
        lines = [line for line in (outside_data / name).read_text().splitlines() if not line.startswith("#")]
        return np.genfromtxt(lines, delimiter=",", names=True, dtype=None, encoding="utf-8")

    return read
