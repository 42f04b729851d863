"""``[sources]``, and the ways to name a region in source space."""

from typing import Annotated, Literal

from pydantic import Field

from entrainlab.analyses.study.settings import AnyCase, Positive, Settings

Point = Annotated[list[float], Field(min_length=3, max_length=3)]


class Sources(Settings):
    """The model that takes sensors to sources."""

    method: Annotated[Literal["mne", "dspm"], AnyCase] = Field("mne", description="Minimum norm, in nAm, or dSPM.")
    level: Literal[2, 3, 4, 5] = Field(4, description="The cortex's resolution: 324, 1,284, 5,124 or 20,484 vertices.")


class Sphere(Settings):
    """The sources near a point."""

    centre: Point = Field(description="MNI coordinates in mm.")
    radius: Positive = Field(15.0, description="In mm.")
