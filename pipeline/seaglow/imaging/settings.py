"""The `[imaging]` table."""

from typing import Literal

from seaglow.settings import Settings


class ImagingSettings(Settings):
    method: Literal["g-matrix"] = "g-matrix"
    floor_error: bool = True
    window: Literal["blackman", "hann", "none"] = "blackman"
    remove_sun: bool = True
