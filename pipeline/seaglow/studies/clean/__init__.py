"""The extended CLEAN on a large array with unlike antennas: Camps et al. 1998, figures 3 to 5."""

from pathlib import Path

from seaglow.instrument.description import InstrumentDescription, describe
from seaglow.report.blocks import Block, Picture, Text
from seaglow.studies.clean import plots
from seaglow.studies.clean.scenes import Case, clean_scenes
from seaglow.studies.study import Finding, Study

# The paper's raw and cleaned errors in K, and its iterations.
_PAPER = {"Mediterranean": (15.81, 4.97, 7), "Northern Europe": (12.76, 6.07, 4)}

_METHOD = (
    "The visibilities come from a grid twice as fine as the inversion's. The method knows each antenna's "
    "pattern, the sky's brightness and the horizon, and nothing else of the scene. An error is the rms "
    "difference, in the circle ξ² + (η + 0.2)² ≤ 0.2², from the image of an instrument with identical "
    "antennas and no fringe washing. Every image has the Blackman window.",
    "The paper gives the size of its pattern errors but not their shape, and its land varies where ours is "
    "uniform, so the errors in kelvin need not agree; the factor by which they fall is the comparison. No "
    "noise is added, but the iteration stops at the noise that one snapshot would have. The paper sets the "
    "image to zero outside the cleaned field; here each pixel there is shared among the Earth's "
    "aliases, and is iterated with the rest. Most of the error that remains comes from that sharing, which "
    "is a guess: the visibilities cannot tell aliases apart. “Aliases modelled” is the method as a campaign "
    "runs it, with a model of the scene outside the hexagon, here one whose land is 25 K too cold and whose "
    "sea is flat and uniform. The paper assumes no such knowledge.",
)
_SCENE = (
    "Y polarisation, which lies along the track. Grey is outside the extended alias-free field of view and "
    "its guard pixel. The errors in the titles are those within the circle."
)
_CONVERGENCE = "Iteration 0 is the raw image. Each line ends where the method stopped by itself."


def _findings(name: str, case: Case) -> list[Finding]:
    key, (raw_k, cleaned_k, iterations) = name.lower().replace(" ", "_"), _PAPER[name]
    raw, cleaned = map(float, case.error_k[[0, -1]])
    informed = float(case.error_of(case.with_aliases))
    rows = [
        ("raw", "error of the raw image", raw, "K", f"{raw_k} K", 2),
        ("cleaned", "error of the cleaned image", cleaned, "K", f"{cleaned_k} K", 2),
        ("factor", "raw / cleaned", raw / cleaned, "", f"{raw_k / cleaned_k:.1f}", 1),
        ("iterations", "iterations", case.iterations, "", str(iterations), 0),
        ("modelled/cleaned", "aliases modelled: cleaned error", informed, "K", "not tried", 2),
        ("modelled/factor", "aliases modelled: raw / cleaned", raw / informed, "", "not tried", 1),
        (
            "modelled/iterations",
            "aliases modelled: iterations",
            case.iterations_with_aliases,
            "",
            "not tried",
            0,
        ),
    ]
    return [Finding(f"{key}/{row[0]}", name, *row[1:]) for row in rows]


def run(cache: Path, instrument: InstrumentDescription | None = None) -> Study:
    """The study, by default on the paper's array, whose G-matrix is too large to be kept in `cache`."""
    instrument = instrument or describe("camps-1998")
    cases = clean_scenes(instrument, cache)
    sections: dict[str, list[Block]] = {"Method": [Text(paragraph) for paragraph in _METHOD]}
    for number, (name, case) in enumerate(cases.items(), 3):
        sections[name] = [Picture.of(plots.scene_figure(case), f"Figure {number}", _SCENE)]
    sections["Convergence"] = [Picture.of(plots.convergence_figure(cases, _PAPER), "Figure 5", _CONVERGENCE)]
    return Study(
        name="clean",
        title="The extended CLEAN",
        paper=(
            "Camps et al. 1998, “Extension of the CLEAN technique to the microwave imaging of continuous "
            "thermal sources by means of aperture synthesis radiometers”"
        ),
        setup=(
            f"{instrument.name} at 790 km, with its pattern errors and without noise, over the real coasts, "
            "December's sea and uniform land."
        ),
        table=[finding for name, case in cases.items() for finding in _findings(name, case)],
        sections=sections,
    )
