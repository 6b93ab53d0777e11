"""Orbit files of full length for the benchmarks, and a measured run over them."""

import resource
import shutil
import time
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import psutil

from seaglow.campaign.graph import Graph
from seaglow.campaign.inputs import find_inputs
from seaglow.campaign.progress import Reporter
from seaglow.campaign.runner import Runner
from seaglow.campaign.settings import load_campaign
from seaglow.formats.orbit_writer import orbit_axes, orbit_rows, write_orbit_netcdf
from seaglow.instrument.description import describe
from seaglow.scene.settings import SceneSettings
from seaglow.simulation.settings import SimulationSettings
from seaglow.simulation.simulator import Simulator

INSTRUMENT = "miras-demo"
HALF_ORBIT = 2500
INTERVAL = np.timedelta64(1200, "ms")
# A half-orbit over the Pacific and the OTT box with the Sun in view for part of it, then one over Asia.
START = SimulationSettings().orbit.half_orbit_starts(
    *np.array(["2011-03-01T13:00", "2011-03-02"], "datetime64[ns]")
)[0]
BLOCK = 250


@cache
def block_of(number, polarisation="alternating"):
    """Consecutive snapshots, with thermal noise and the default scene."""
    settings = SimulationSettings(refinement=1.25, sun_k=1e5, polarisation=polarisation)
    simulator = Simulator(describe(INSTRUMENT), SceneSettings(), settings)
    index = number * BLOCK + np.arange(BLOCK)
    return simulator.calibrated(
        simulator.on_orbit(START + index * INTERVAL), index % 2 * (polarisation == "alternating")
    )


def snapshots_of(first, count):
    """Blocks of `count` snapshots from number `first` on.

    One orbit is simulated, and later ones repeat its states and visibilities at later times.
    """
    for start in range(first, first + count, BLOCK):
        laps, number = divmod(start // BLOCK, 2 * HALF_ORBIT // BLOCK)
        block = block_of(number)[: first + count - start]
        yield replace(block, time=block.time + laps * np.timedelta64(1, "D"))


def write_campaign(folder, files, snapshots=HALF_ORBIT):
    folder.mkdir(parents=True)
    for number in range(files):
        blocks = map(orbit_rows, snapshots_of(number * snapshots, snapshots))
        write_orbit_netcdf(
            folder / f"orbit_{number}.nc", orbit_axes(("XX", "YY"), 69), blocks, {"source": "simulated"}
        )
    (folder / "campaign.toml").write_text(f'instrument = "{INSTRUMENT}"\ninputs = ["*.nc"]')
    return folder / "campaign.toml"


@dataclass
class Run:
    wall_s: float
    core_s: float
    peak_bytes: int
    stored_bytes: int
    inodes: int


def _usage():
    """Processor time, and peak memory but for the mapped operators."""
    operators = sum(part.rss for part in psutil.Process().memory_maps() if part.path.endswith(".npy"))
    return time.process_time(), 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - operators


def timed_run(path, workers, settings=None):
    """From orbit files to merged statistics, on workers that have already started and compiled."""
    campaign = load_campaign(path, settings, workers=workers)
    warm_up = load_campaign(path, {"stop": str(START + 40 * INTERVAL)[:26]}, path.parent / "warm-up")

    def process(loaded):
        graph = Graph(loaded.context(), runner)
        graph.ingest(find_inputs(loaded))
        graph.process()

    # Operators that a worker built itself would count towards its peak.
    with Runner(campaign.settings.cluster, Reporter(quiet=True)) as runner:
        process(warm_up)
    with Runner(campaign.settings.cluster, Reporter(quiet=True)) as runner:
        client = runner.workers.client
        client.wait_for_workers(workers)
        client.run(_warm, warm_up.context(), path.parent / "orbit_0.nc")
        before, started, driver = client.run(_usage), time.perf_counter(), time.process_time()
        process(campaign)
        wall_s, driver_s, after = (
            time.perf_counter() - started,
            time.process_time() - driver,
            client.run(_usage),
        )
    out = path.parent / "campaign-results"
    stored = [found for found in out.rglob("*") if "orbit_" in str(found.relative_to(out))]
    run = Run(
        wall_s,
        driver_s + sum(after[worker][0] - before[worker][0] for worker in after),
        max(peak for _, peak in after.values()),
        sum(found.stat().st_size for found in stored if found.is_file()),
        len(stored),
    )
    for folder in (out, path.parent / "warm-up"):
        shutil.rmtree(folder)
    return run


def _warm(context, path):
    from seaglow.campaign.imaging import image_blocks
    from seaglow.formats.orbit_file import open_orbit_file
    from seaglow.ocean.moments import Moments

    with open_orbit_file(path) as file:
        list(image_blocks(context.recipe, context.cache, file, np.arange(4), 4))
    Moments.of(np.ones((1, 1)))
