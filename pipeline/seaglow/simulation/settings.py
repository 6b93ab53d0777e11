"""The `[simulation]` table."""

from typing import Annotated, Literal

from pydantic import Field

from seaglow.calibration.settings import RelativeError
from seaglow.geometry.orbit import SunSynchronousOrbit
from seaglow.instrument.patterns import PatternDifferences
from seaglow.ocean.settings import Latitudes
from seaglow.settings import Integer, Number, Settings, UtcTime


class SimulationSettings(Settings):
    start: UtcTime = Field(default="2011-05-01", validate_default=True)
    days: Annotated[Number, Field(gt=0, le=10_000)] = 0.1
    orbit: SunSynchronousOrbit = SunSynchronousOrbit()
    # Snapshots are kept only while the satellite is between these latitudes.
    latitude: Latitudes = (-90.0, 90.0)
    polarisation: Literal["alternating", "dual"] = "alternating"
    # One polarisation cycle in this many is kept.
    thinning: Annotated[Integer, Field(ge=1)] = 1
    # "averaged": a kept snapshot stands for the mean of those skipped, and has the noise of that mean.
    noise: Literal["thermal", "averaged", "none"] = "thermal"
    seed: Annotated[Integer, Field(ge=0)] = 0
    # How much finer than the inversion's the grid of the scene is.
    refinement: Annotated[Number, Field(gt=1, le=8)] = 2.0

    correlator_error: RelativeError = 0.0
    zero_baseline_error: RelativeError = 0.0
    # Standard deviation of a fixed offset on the real and imaginary part of each baseline.
    offset_k: Annotated[Number, Field(ge=0, le=100)] = 0.0
    # How the true patterns differ from those of the instrument file.
    pattern_knowledge: PatternDifferences = PatternDifferences(seed=1_000_003)
