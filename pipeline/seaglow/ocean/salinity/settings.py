"""The `[salinity]` table."""

from typing import Annotated, Literal

from pydantic import Field

from seaglow.settings import Number, Settings


class SalinitySettings(Settings):
    # Unset, the prior is the scene's salinity.
    prior: Annotated[Number, Field(ge=0, le=45)] | None = None
    prior_sigma: Annotated[Number, Field(gt=0)] = 100.0
    # Added to each look's thermal noise in quadrature.
    model_error_k: Annotated[Number, Field(ge=0)] = 0.0
    field_of_view: Literal["alias-free", "extended"] = "alias-free"
    # Whether the OTT is subtracted. It makes the OTT box read as the scene's salinity.
    ott: bool = True
