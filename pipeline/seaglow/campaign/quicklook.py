"""One orbit file to one store of geolocated images, with no cluster."""

from pathlib import Path

import numpy as np
import xarray as xr

from seaglow.campaign.example import example_snapshot
from seaglow.campaign.progress import Reporter
from seaglow.campaign.settings import CampaignFile
from seaglow.errors import InputError, SettingsError
from seaglow.formats.image_store import IMAGE_ATTRS, IMAGE_COORDINATES, geolocation, image_rows, pixel_axes
from seaglow.formats.location import Location
from seaglow.formats.orbit_file import open_orbit_file
from seaglow.formats.record import Record
from seaglow.formats.store import StoreWriter
from seaglow.hashing import key_of
from seaglow.imaging.cache import cache_folder
from seaglow.imaging.chain import Imager
from seaglow.imaging.images import SNAPSHOT_FLAGS, coast_in_view


def quick_look(
    path: Path, campaign: CampaignFile, target: Location, reporter: Reporter, picture: Location | None = None
) -> int:
    """Returns the number of snapshots imaged. The picture is of the one with the most coast in view."""
    if target.is_local and Path(target.url).resolve() == path.resolve():
        raise SettingsError(f"{target}: is the input itself; choose another --out")
    imager = Imager(campaign.recipe, cache_folder())
    grid, size = imager.instrument.grid, campaign.settings.cluster.block
    with open_orbit_file(path, imager.instrument.antennas) as file:
        usable = np.flatnonzero(np.concatenate([block.measured.any(axis=1) for block in file.blocks(size)]))
        if not len(usable):
            raise InputError(f"{path}: visibility_real: no baseline of any snapshot is measured")
        coast, flags = [], []
        with StoreWriter(target) as store, reporter.stage("image", -(-len(usable) // size)) as advance:
            for block in file.blocks(size, usable):
                images = imager(block)
                store.append_dataset(xr.merge([image_rows(images), geolocation(grid, images.platform)]))
                coast.append(coast_in_view(images.flags))
                flags.append(images.flags[:, 0])
                advance("blocks")
            store.append_dataset(pixel_axes(grid))
            provenance = {"input": str(path.absolute()), "settings": campaign.recipe.model_dump(mode="json")}
            store.finish(Record(key_of(provenance), provenance), IMAGE_ATTRS, IMAGE_COORDINATES)
        counts = {
            meaning: int(np.count_nonzero(np.concatenate(flags) & flag))
            for flag, meaning in SNAPSHOT_FLAGS.items()
        }
        counts["are left out: they have no time, state or visibilities"] = (
            file.unplaced + len(file) - len(usable)
        )
        for meaning, count in counts.items():
            if count:
                reporter.say(f"{count} snapshot(s) {meaning}.")
        if picture:
            from seaglow.report.snapshot import snapshot_png

            number = int(usable[np.concatenate(coast).argmax()])
            example = example_snapshot(campaign.recipe, cache_folder(), file, number)
            picture.write(snapshot_png(example, floor_error=campaign.recipe.imaging.floor_error))
    return len(usable)
