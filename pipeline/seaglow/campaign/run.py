"""Running a campaign from start to end."""

import os
from collections.abc import Mapping
from typing import Any

from distributed import Client

from seaglow.campaign.context import Context
from seaglow.campaign.finish import finish
from seaglow.campaign.graph import Graph
from seaglow.campaign.inputs import find_inputs
from seaglow.campaign.progress import Reporter
from seaglow.campaign.results import Campaign
from seaglow.campaign.runner import Runner
from seaglow.campaign.settings import CampaignFile, load_campaign
from seaglow.campaign.summary import remarks
from seaglow.errors import SeaglowError
from seaglow.imaging.cache import cache_folder


def context_of(campaign: CampaignFile) -> Context:
    settings = campaign.settings
    return Context(
        campaign.recipe,
        settings.ott,
        settings.statistics,
        campaign.layout,
        cache_folder(),
        settings.cluster.block,
    )


def ingest_campaign(campaign: CampaignFile, runner: Runner) -> Graph:
    graph = Graph(context_of(campaign), runner)
    graph.ingest(find_inputs(campaign))
    if not graph.shares:
        reasons = sorted(graph.set_aside.values())
        more = [f"and {len(reasons) - 10} more"] if len(reasons) > 10 else []
        raise SeaglowError(
            "\n".join([f"{campaign.source}: inputs: no file can be used:", *reasons[:10], *more])
        )
    return graph


def run_campaign(campaign: CampaignFile, runner: Runner) -> Campaign:
    graph = ingest_campaign(campaign, runner)
    graph.process()
    for line in remarks(finish(campaign, graph)):
        runner.reporter.say(line)
    return Campaign(campaign.layout)


def run(
    campaign: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    settings: Mapping[str, Any] | None = None,
    client: Client | None = None,
    progress: bool = True,
) -> Campaign:
    """Process a campaign file, redoing nothing that is finished, and open its results.

    Parameters
    ----------
    campaign
        The campaign's TOML file.
    out
        The output folder; by default the file's `output.folder`, or NAME-results beside it.
    workers
        How many workers to start; by default one for each core.
    settings
        Changes to the file, such as ``{"calibration.correlator_error": 0.02}``.
    client
        A Dask client to use in place of the file's `[cluster]`. It is left open.
    progress
        Whether to show progress.

    Raises SettingsError if a setting is wrong, and SeaglowError if the work cannot be done. Orbit files that
    cannot be read are set aside and listed in the result's ``summary["set_aside"]``.
    """
    loaded = load_campaign(campaign, settings, out, workers)
    with Runner(loaded.settings.cluster, Reporter(quiet=not progress), client) as runner:
        return run_campaign(loaded, runner)
