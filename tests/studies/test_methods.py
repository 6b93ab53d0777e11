from seaglow.imaging.methods import METHODS
from seaglow.studies.methods import run
from support import small


def test_every_method_is_measured_and_the_patterns_matter(cache):
    table = {finding.key: finding.value for finding in run(small(), cache).table}
    assert {key.split(".")[0] for key in table} == set(METHODS)
    assert table["fourier.ocean_error"] > 3 * table["g-matrix.ocean_error"]
    assert table["g-matrix.coast_error"] > table["g-matrix.ocean_error"]
    assert all(0.3 < table[f"{method}.ocean_noise_gain"] < 1.2 for method in METHODS)
