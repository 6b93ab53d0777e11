"""The `[imaging]` table."""

from typing import Annotated, Literal

from pydantic import Field

from seaglow.settings import Number, Settings


class ImagingSettings(Settings):
    method: Literal["g-matrix"] = "g-matrix"
    floor_error: bool = True
    window: Literal["blackman", "hann", "none"] = "blackman"
    # "auto" is full polarisation if any file measures XY or YX.
    polarisation: Literal["auto", "dual", "full"] = "auto"
    # The longest time between two measurements of a sample across which it is interpolated.
    max_gap_s: Annotated[Number, Field(ge=0, le=60)] = 5.0
    earth_frame: bool = False
    remove_sun: bool = True
    remove_sources: bool = True
    source_threshold_k: Annotated[Number, Field(ge=10)] = 100.0
