"""Finding a campaign's input files, and naming their stores."""

import glob
import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from seaglow.campaign.settings import CampaignFile
from seaglow.errors import SettingsError
from seaglow.formats.esa.package import BLOCK, HEADER, partner
from seaglow.hashing import key_of


@dataclass(frozen=True, slots=True)
class Input:
    """`stamp` changes whenever the file does."""

    name: str
    path: str
    size: int
    stamp: int


def _size_and_stamp(path: str) -> tuple[int, int]:
    files = [path]
    if path.lower().endswith(HEADER) and (block := partner(Path(path), BLOCK)):
        files.append(str(block))
    elif os.path.isdir(path):
        files = [os.path.join(folder, name) for folder, _, names in os.walk(path) for name in names]
    found = []
    for file in files:
        with suppress(OSError):  # reading it will say what is wrong
            found.append(os.stat(file))
    return sum(stat.st_size for stat in found), max((stat.st_mtime_ns for stat in found), default=0)


def _matches(campaign: CampaignFile, pattern: str) -> list[str]:
    pattern = os.path.expanduser(pattern)
    found = (
        [pattern]
        if (campaign.folder / pattern).exists()
        else glob.glob(pattern, root_dir=campaign.folder, recursive=True)
    )
    if not found:
        hint = "; write folders with /" if "\\" in pattern else ""
        raise SettingsError(
            f"{campaign.source}: inputs: {pattern!r} matches no file in {campaign.folder}{hint}"
        )
    return [_once(os.path.normpath(campaign.folder / name)) for name in found]


def _once(path: str) -> str:
    """A loose product goes by its header, whichever of its two files is named."""
    return str(partner(Path(path), HEADER) or path) if path.lower().endswith(BLOCK) else path


def find_inputs(campaign: CampaignFile) -> list[Input]:
    """The input files in order of name. Files that share a name are told apart by a hash of their path."""
    if not campaign.settings.inputs:
        raise SettingsError(f'{campaign.source}: inputs: is required, as in inputs = ["orbits/*.nc"]')
    paths = sorted({path for pattern in campaign.settings.inputs for path in _matches(campaign, pattern)})
    if campaign.layout.root.is_local:
        rewritten = tuple(
            os.path.realpath(f"{campaign.layout.root}/{part}") + os.sep for part in ("visibilities", "images")
        )
        for path in paths:
            if os.path.isdir(path) and os.path.realpath(path).startswith(rewritten):
                raise SettingsError(
                    f"{campaign.source}: inputs: {path} would be overwritten; choose another output folder"
                )
    stems = [Path(path).stem for path in paths]
    uses = Counter(stem.lower() for stem in stems)
    inputs = []
    for path, stem in zip(paths, stems, strict=True):
        name = (
            stem
            if uses[stem.lower()] == 1
            else f"{stem}-{key_of(os.path.relpath(path, campaign.folder))[:8]}"
        )
        inputs.append(Input(name, path, *_size_and_stamp(path)))
    return sorted(inputs, key=lambda found: found.name)
