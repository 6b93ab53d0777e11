"""How a campaign's time, a worker's peak memory and an orbit's files grow with ten times the snapshots.

    python benchmarks/growth.py

The files are ten times as long, which is the harder case: more files are only more of the same tasks.
"""

import tempfile
from pathlib import Path

from workload import timed_run, write_campaign


def main():
    with tempfile.TemporaryDirectory() as folder:
        runs = {}
        for snapshots in (600, 6000):
            campaign = write_campaign(Path(folder, str(snapshots)), files=1, snapshots=snapshots)
            runs[snapshots] = run = timed_run(campaign, workers=1)
            print(f"{snapshots:>5}: {run.wall_s:.1f} s, {run.peak_bytes / 1e9:.2f} GB, {run.inodes} inodes")
        short, long = runs.values()
        print(f"time x {long.wall_s / short.wall_s:.1f}, memory x {long.peak_bytes / short.peak_bytes:.2f}")


if __name__ == "__main__":
    main()
