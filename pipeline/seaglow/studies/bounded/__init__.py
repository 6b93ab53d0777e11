"""Bounds on the brightness against the band-limited method: Yang et al. 2020, figures 5 to 9."""

from pathlib import Path

import numpy as np

from seaglow.report.blocks import Picture, Text
from seaglow.studies.bounded import plots
from seaglow.studies.bounded.trials import (
    COLDEST_K,
    FINER,
    MODEL_K,
    PAPER_BOUNDS_K,
    SEEDS,
    WARMEST_K,
    Experiment,
    Trial,
)
from seaglow.studies.study import Finding, Study

# The band-limited errors that set the noise. The first and the last are the paper's.
_LEVELS_K = (1.86, 2.6, 3.3, 4.0, 4.8, 5.51)
_BOUND_ERRORS_K = (0, 2, 5, 10, 15, 20)

_METHOD = (
    "The paper's formula for the noise does not give its errors in kelvin, so the noise is set to make the "
    "band-limited error equal the paper's. That error is therefore an input, and the bounded one the result. "
    "The paper's scene, antenna positions and patterns are not published in numbers: ours are invented, with "
    "its range of brightness and its longest baseline.",
    "With fewer equations than pixels, the paper's problem has no unique answer. Here each pixel is also "
    "pulled to the midpoint of its bounds, with a weight of the noise over their range / √12, and that "
    "problem is solved exactly. The pull damps the noise even where no pixel reaches a bound, so the gain "
    "depends on the scene being near the midpoint. With the paper's bounds few pixels reach one, and nearly "
    "all the gain is the pull's. The table has the error of the midpoint itself, as a control.",
    f"Visibilities come from a grid {FINER} times as fine as the inversion's. Both methods remove the floor "
    f"error of a flat {MODEL_K:g} K, and have no window. Errors are over the alias-free field of view: means "
    f"of {SEEDS} seeds, with their standard errors. PSNR follows equation 19. The paper's own do not: its "
    "5.51 K and its peak of 101.73 K make 25.3 dB, not 33.30. Only their differences can be compared.",
)


def _mean(key: str, part: str, quantity: str, values: np.ndarray, unit: str, paper: str) -> Finding:
    error = float(values.std(ddof=1) / np.sqrt(len(values)))
    return Finding(key, part, quantity, float(values.mean()), unit, paper, 2, error)


def _comparison(key: str, part: str, pair: tuple[Trial, Trial], paper: tuple[str, ...]) -> list[Finding]:
    limited, bounded = pair
    rows = (
        ("band_limited_rmse", "band-limited: RMSE", limited.rmse_k, "K"),
        ("bounded_rmse", "bounded: RMSE", bounded.rmse_k, "K"),
        ("band_limited_psnr", "band-limited: PSNR", limited.psnr_db, "dB"),
        ("bounded_psnr", "bounded: PSNR", bounded.psnr_db, "dB"),
        ("psnr_gain", "gain in PSNR", bounded.psnr_db - limited.psnr_db, "dB"),
    )
    return [
        _mean(f"{key}/{name}", part, quantity, values, unit, said)
        for (name, quantity, values, unit), said in zip(rows, paper, strict=True)
    ]


def run(cache: Path) -> Study:
    """The study. `cache` holds its operators."""
    experiment = Experiment(cache)
    noises = [experiment.noise_for(level) for level in _LEVELS_K]
    by_noise = [(experiment.band_limited(noise), experiment.bounded(noise)) for noise in noises]
    low, high = by_noise[0], by_noise[-1]
    by_error = [
        (high[0], experiment.bounded(noises[-1], (COLDEST_K - error, WARMEST_K + error)))
        for error in _BOUND_ERRORS_K
    ]
    cases = {"High noise": high, "Low noise": low}
    table = [
        *_comparison("high", "High noise", high, ("5.51 K", "4.19 K", "33.30 dB", "35.68 dB", "2.38 dB")),
        *_comparison("low", "Low noise", low, ("1.86 K", "1.63 K", "not given", "not given", "1.8 dB")),
        *(
            _mean(
                f"wide_{error}/bounded_rmse",
                "Bounds too wide, high noise",
                f"by {error} K: RMSE",
                trial.rmse_k,
                "K",
                "rising, but under 5.51 K",
            )
            for error, (_, trial) in zip(_BOUND_ERRORS_K, by_error, strict=True)
        ),
        *(
            _mean(f"{key}/iterations", "Convergence", f"{key} noise: iterations", n, "", "about 10")
            for key, n in (("high", high[1].iterations), ("low", low[1].iterations))
        ),
        Finding(
            "midpoint_rmse",
            "Control",
            "the midpoint, with no data: RMSE",
            float(np.sqrt(np.mean((experiment.truth - np.mean(PAPER_BOUNDS_K)) ** 2))),
            "K",
            "not given",
        ),
    ]
    widths = {f"Bounds {_BOUND_ERRORS_K[n]} K beyond the scene": by_error[n] for n in (0, -1)}
    return Study(
        name="bounded",
        title="Reconstruction between lower and upper bounds",
        paper=(
            "Yang et al. 2020, “Reduction of the reconstruction error with lower and upper bounds in "
            "synthetic aperture imaging radiometers”"
        ),
        setup=(
            f"FPIR over an ocean of {COLDEST_K} to {WARMEST_K} K, with bounds of 85 and 105 K, and a noise "
            f"of {noises[-1]:.3f} K (high) or {noises[0]:.3f} K (low) on each part of each baseline."
        ),
        table=table,
        sections={
            "Method": [Text(paragraph) for paragraph in _METHOD],
            "Noise": [
                Picture.of(
                    plots.profiles_figure(experiment.xi, cases),
                    "Figure 5",
                    "One seed, with bounds of 85 and 105 K.",
                ),
                Picture.of(
                    plots.sweep_figure("noise on each part of a baseline (K)", noises, by_noise),
                    "Figure 6",
                    "From the paper's low noise to its high noise.",
                ),
            ],
            "Convergence": [
                Picture.of(
                    plots.convergence_figure({title: pair[1] for title, pair in cases.items()}),
                    "Figure 7",
                    "The squared misfit over the noise, plus the pull, for each seed, from the midpoint on. "
                    "An iteration here may put many pixels on their bounds; the paper's puts one.",
                )
            ],
            "Errors in the bounds": [
                Picture.of(
                    plots.profiles_figure(experiment.xi, widths), "Figure 8", "One seed, with high noise."
                ),
                Picture.of(
                    plots.sweep_figure("bounds beyond the scene's range (K)", _BOUND_ERRORS_K, by_error),
                    "Figure 9",
                    "With high noise. At 20 K the bounds are 69.05 and 121.73 K; the paper misprints the "
                    "first as 79.05.",
                ),
            ],
        },
    )
