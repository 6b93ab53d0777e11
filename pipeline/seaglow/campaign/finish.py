"""The last stage, on the driver: the campaign's products, summary and report."""

import json
from typing import Any

import numpy as np

from seaglow.calibration.configuration import configurations_between
from seaglow.campaign.graph import Graph
from seaglow.campaign.settings import CampaignFile
from seaglow.campaign.statistics import load_ott, read_tables
from seaglow.campaign.summary import correlator_error, summarise, why_no_ott
from seaglow.formats import products
from seaglow.formats.image_store import pixel_axes
from seaglow.formats.record import Record
from seaglow.formats.sources import source_table
from seaglow.formats.store import StoreWriter, write_dataset
from seaglow.hashing import key_of
from seaglow.ocean.ott import days_of, window_of
from seaglow.ocean.sources import transmitters

_INSTANT = np.timedelta64(1, "ns")


def finish(campaign: CampaignFile, graph: Graph) -> dict[str, Any]:
    """Write whatever is not up to date, and return the summary."""
    layout, settings = campaign.layout, campaign.settings
    tables = read_tables([location for _, location, _ in graph.roots])
    assert tables is not None  # the first orbit owns all its snapshots
    error = correlator_error(graph, tables)
    sources = source_table(transmitters(tables.sources))
    summary = summarise(campaign, graph, tables, error, sources)
    provenance = {"settings": summary["settings"]}
    components = graph.context.recipe.components
    windows = {
        number: graph.window(number)
        for number in sorted({int(window_of(settings.ott, day)) for day in graph.ott_days})
    }
    sums = [key for _, _, key in graph.roots]
    keys = {
        "ott": key_of(
            settings.ott,
            graph.context.recipe,
            [[n, [content for _, content in w]] for n, w in windows.items()],
        ),
        "contamination": key_of(sums),
        "bias": key_of(sums, settings.statistics),
    }
    summary["key"] = key_of(keys, graph.example_key, summary)
    content = json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n"
    if layout.summary.read() != content:
        # Until the new summary is there, nothing vouches for products of two different runs.
        layout.summary.remove()
        layout.report.remove()

    with graph.runner.reporter.stage("products", len(keys) + 1) as advance:
        for name, key in keys.items():
            if graph.runner.finished(layout.product(name), key):
                advance("kept")
                continue
            record = Record(key, provenance)
            if name == "ott":
                _write_ott(graph, windows, components, record)
            else:
                make = products.contamination_dataset if name == "contamination" else products.bias_dataset
                dataset = make(tables, settings.statistics, components, error.remaining)
                dataset.attrs |= {f"correlator_error_{k}": v for k, v in vars(error).items() if v is not None}
                write_dataset(layout.product(name), dataset, record)
            advance("done")
        layout.sources.update(sources.to_csv(index=False, lineterminator="\n").encode())
        layout.summary.update(content)
        if layout.report.exists():
            advance("kept")
        else:
            from seaglow.report.page import write_report

            write_report(layout)
            advance("done")
    return summary


def _write_ott(graph: Graph, windows: dict[int, Any], components: tuple[str, ...], record: Record) -> None:
    context = graph.context
    grid = context.instrument.grid
    with StoreWriter(context.layout.product("ott")) as store:
        for number, window in windows.items():
            first, days = number * context.ott.step_days, days_of(context.ott, number)
            span = np.array([first, first + context.ott.step_days], "datetime64[D]").astype("datetime64[ns]")
            for configuration in configurations_between(
                context.recipe.calibration, span[0], span[1] - _INSTANT
            ):
                ott = load_ott(window, configuration.number, grid.pixels)
                store.append_dataset(products.ott_rows(ott, first, days, str(configuration), components))
        store.append_dataset(products.ott_axes(components).merge(pixel_axes(grid)))
        reason = why_no_ott(graph)
        attrs = products.OTT_ATTRS | ({"comment": f"There is no OTT: {reason}."} if reason else {})
        store.finish(record, attrs, products.OTT_COORDINATES)
