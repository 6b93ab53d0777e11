"""The reconstruction methods. To add one, subclass `Method` and name it in `METHODS` and in the settings."""

from functools import lru_cache
from pathlib import Path

from seaglow.imaging.methods.band_limited import BandLimited
from seaglow.imaging.methods.base import Method
from seaglow.imaging.methods.bounded import Bounded
from seaglow.imaging.methods.clean import Clean
from seaglow.imaging.methods.differential import Differential
from seaglow.imaging.methods.fourier import Fourier
from seaglow.imaging.methods.g_matrix import GMatrix
from seaglow.imaging.methods.regularised import Tikhonov, TruncatedSvd
from seaglow.imaging.settings import ImagingSettings
from seaglow.instrument.sampling import Sampling

METHODS: dict[str, type[Method]] = {
    "g-matrix": GMatrix,
    "differential": Differential,
    "fourier": Fourier,
    "band-limited": BandLimited,
    "tikhonov": Tikhonov,
    "tsvd": TruncatedSvd,
    "clean": Clean,
    "bounded": Bounded,
}


@lru_cache(maxsize=16)
def method_for(sampling: Sampling, settings: ImagingSettings, cache: Path) -> Method:
    """The chosen method, with its operators built or mapped, kept for the process."""
    return METHODS[settings.method](sampling, settings, cache)
