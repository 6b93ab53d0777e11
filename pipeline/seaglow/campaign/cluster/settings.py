"""The `[cluster]` table."""

from typing import Annotated, Literal

from pydantic import Field

from seaglow.settings import Integer, Settings


class ClusterSettings(Settings):
    kind: Literal["local"] = "local"
    address: str | None = None
    workers: Annotated[Integer, Field(ge=1)] | None = None
    # Snapshots that go through one matrix product. It changes speed and memory, not results.
    block: Annotated[Integer, Field(ge=1, le=4096)] = 256

    @property
    def job_memory(self) -> tuple[int, int] | None:
        """The bytes that a group of workers shares and how many share them; None if that is not known."""
        return None
