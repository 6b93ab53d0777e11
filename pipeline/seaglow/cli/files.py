"""Commands that need no cluster."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seaglow.cli.app import Json, Set, app, overrides

if TYPE_CHECKING:
    from seaglow.campaign.settings import CampaignFile

File = Annotated[Path, typer.Argument(metavar="FILE", help="An orbit file.")]
InstrumentName = Annotated[
    str | None, typer.Option("--instrument", metavar="NAME_OR_TOML", help="The instrument; miras by default.")
]


def _settings(campaign: Path | None, instrument: str | None, assignments: list[str] | None) -> "CampaignFile":
    from seaglow.campaign.settings import load_campaign

    changes = overrides(assignments)
    if instrument:
        changes["instrument"] = str(Path(instrument).absolute()) if Path(instrument).is_file() else instrument
    return load_campaign(campaign, changes)


@app.command()
def image(
    file: File,
    out: Annotated[str, typer.Option("--out", metavar="IMAGES.zarr", help="The store to write.")],
    png: Annotated[Path | None, typer.Option("--png", metavar="FILE", help="Also draw one snapshot.")] = None,
    instrument: InstrumentName = None,
    campaign: Annotated[
        Path | None, typer.Option("--campaign", metavar="CAMPAIGN.toml", help="Borrow this file's settings.")
    ] = None,
    set_: Set = None,
) -> None:
    """A quick look: image one orbit file, with no cluster."""
    from seaglow.campaign.progress import Reporter
    from seaglow.campaign.quicklook import quick_look
    from seaglow.formats.location import Location

    settings = _settings(campaign, instrument, set_)
    count = quick_look(file, settings, Location.of(out), Reporter(), Location.of(png) if png else None)
    print(f"{count} snapshot(s) in {out}")


@app.command()
def operators(
    campaign: Annotated[
        Path | None, typer.Argument(metavar="[CAMPAIGN.toml]", help="Build this campaign's operators.")
    ] = None,
    instrument: InstrumentName = None,
    set_: Set = None,
) -> None:
    """Build the inverse and floor-error matrices ahead of a run, with all cores."""
    from seaglow.campaign.tasks import build_ahead
    from seaglow.imaging.cache import cache_folder

    settings = _settings(campaign, instrument, set_)
    build_ahead(settings, cache_folder())
    print(f"The operators of {settings.recipe.instrument.name} are in {cache_folder()}")


@app.command()
def info(file: File, as_json: Json = False) -> None:
    """Say what an input file holds."""
    from seaglow.formats.inspect import describe_file

    facts = describe_file(file)
    print(
        json.dumps(facts, indent=2)
        if as_json
        else "\n".join(f"{name}: {fact}" for name, fact in facts.items())
    )
