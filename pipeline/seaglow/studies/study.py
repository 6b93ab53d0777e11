"""What every study gives: a table of findings beside the paper's, and sections for its page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from seaglow.report.blocks import Block


@dataclass(frozen=True)
class Finding:
    """One simulated number. `key` names it in the JSON, `part` is the figure or section that it belongs to,
    and `paper` is what the paper says of it, if anything."""

    key: str
    part: str
    quantity: str
    value: float
    unit: str
    paper: str
    decimals: int = 2
    standard_error: float | None = None

    @property
    def text(self) -> str:
        if not math.isfinite(self.value):
            return "none"
        within = "" if self.standard_error is None else f" ± {self.standard_error:.{self.decimals}f}"
        return f"{self.value:z.{self.decimals}f}{within} {self.unit}".strip().replace(" °", "°")


@dataclass(frozen=True)
class Study:
    """`name` is that of the command and its files, `paper` the citation, and `setup` what was simulated."""

    name: str
    title: str
    paper: str
    setup: str
    table: Sequence[Finding]
    sections: Mapping[str, Sequence[Block]]
    # False if the sections set the findings out in tables of their own.
    table_on_page: bool = True
