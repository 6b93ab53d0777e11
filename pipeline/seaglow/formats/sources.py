"""Lists of point sources as CSV: one orbit's detections, and a campaign's transmitters by day."""

import io

import numpy as np
import pandas as pd

from seaglow.imaging.images import SOURCE
from seaglow.ocean.moments import Moments


def sources_to_text(sources: np.ndarray) -> str:
    return str(pd.DataFrame(sources).to_csv(index=False, lineterminator="\n"))


def sources_from_text(text: str) -> np.ndarray:
    table = pd.read_csv(io.StringIO(text), dtype={"time": str})
    sources = np.empty(len(table), SOURCE)
    for name in table:
        sources[name] = table[name].to_numpy()
    return sources


def source_table(found: Moments) -> pd.DataFrame:
    """One row for each day and transmitter, from `ocean.sources.transmitters`."""
    latitude, longitude, peak_k = found.mean.T
    return pd.DataFrame(
        {
            "day": found.labels["day"].astype("datetime64[D]").astype(str),
            "latitude": latitude.round(3),
            "longitude": longitude.round(3),
            "mean_peak_k": peak_k.round(),
            "snapshots": found.count,
        }
    )
