"""Antenna voltage patterns, as Jones matrices in Ludwig-3 components."""

from dataclasses import dataclass
from typing import Annotated, Protocol

import numpy as np
from pydantic import Field

from seaglow.settings import Integer, Number, Settings

# Differences between antennas ripple across the beam as if scattered from this far away, in wavelengths.
_RIPPLE_REACH = 1.5
_RIPPLES = 6


class Patterns(Protocol):
    def __call__(self, xi: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Co-polar and cross-polar voltage, each complex (antenna, port, direction), at any scale."""


class PatternDifferences(Settings):
    """Smooth, seeded differences between antennas, as root mean squares over the beam."""

    amplitude_error: Annotated[Number, Field(ge=0, le=0.3)] = 0.0
    phase_error_deg: Annotated[Number, Field(ge=0, le=45)] = 0.0
    seed: Annotated[Integer, Field(ge=0, lt=2**32)] = 0


class AnalyticPatterns(PatternDifferences):
    """The `[patterns]` table: a voltage of cos^exponent θ."""

    exponent: Annotated[Number, Field(ge=0.5, le=8)] = 1.9
    cross_polar_db: Annotated[Number, Field(lt=-3)] | None = None

    def build(self, antennas: int) -> Patterns:
        return Perturbed(_Cosine(antennas, self), self)


def _ripples(seed: list[int], antennas: int, xi: np.ndarray, eta: np.ndarray) -> np.ndarray:
    """(antenna, port, direction): smooth random fields of unit variance."""
    # RandomState's stream is frozen across NumPy releases, so a seed names one instrument for good.
    draws = np.random.RandomState(seed).random_sample((_RIPPLES, 3, antennas, 2, 1))
    total = np.zeros((antennas, 2, len(xi)))
    for radius, bearing, phase in draws:
        along = np.cos(2 * np.pi * bearing) * xi + np.sin(2 * np.pi * bearing) * eta
        total += np.cos(2 * np.pi * (_RIPPLE_REACH * np.sqrt(radius) * along + phase))
    return total * np.sqrt(2 / _RIPPLES)


@dataclass(frozen=True)
class _Cosine:
    antennas: int
    settings: AnalyticPatterns

    def __call__(self, xi: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        beam = (1 - xi**2 - eta**2) ** (self.settings.exponent / 2)
        co = np.broadcast_to(beam.astype(complex), (self.antennas, 2, len(xi)))
        if self.settings.cross_polar_db is None:
            return co, None
        real, imag = (_ripples([self.settings.seed, stream], self.antennas, xi, eta) for stream in (2, 3))
        return co, co * 10 ** (self.settings.cross_polar_db / 20) * (real + 1j * imag) / np.sqrt(2)


@dataclass(frozen=True)
class Perturbed:
    """Any patterns, times seeded differences."""

    base: Patterns
    differences: PatternDifferences

    def __call__(self, xi: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        co, cross = self.base(xi, eta)
        by = self.differences
        if by.amplitude_error == by.phase_error_deg == 0:
            return co, cross
        amplitude, phase = (_ripples([by.seed, stream], len(co), xi, eta) for stream in (0, 1))
        gain = (1 + by.amplitude_error * amplitude) * np.exp(1j * np.radians(by.phase_error_deg) * phase)
        return co * gain, None if cross is None else cross * gain


def hemisphere(rings: int, spokes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """ξ, η and solid angle of a quadrature over the front hemisphere, Gaussian in θ and even in φ."""
    nodes, weights = np.polynomial.legendre.leggauss(rings)
    sin_theta = np.sin((nodes + 1) * np.pi / 4)[:, None]
    phi = 2 * np.pi * np.arange(spokes) / spokes
    solid_angle = sin_theta * weights[:, None] * np.pi / 4 * np.full(spokes, 2 * np.pi / spokes)
    return (sin_theta * np.cos(phi)).ravel(), (sin_theta * np.sin(phi)).ravel(), solid_angle.ravel()
