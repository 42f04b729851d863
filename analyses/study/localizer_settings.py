"""``[localizers.NAME]``: finding regions from the cohort's response to a sound."""

from math import ceil, isclose
from typing import Self

from pydantic import Field, model_validator

from entrainlab.analyses.study.settings import Settings, Text
from entrainlab.analyses.study.source_settings import Sphere, Window


class Localizer(Settings):
    """A cluster test, across participants, of the evoked response's size after a sound against before it."""

    condition: Text = Field(description="The condition whose onsets are averaged; no analysis need run on it.")
    active: Window = Field([0.1, 0.3], description="Start and end of the response, from the sound's onset.")
    baseline: Window = Field([-0.2, 0.0], description="An earlier window of the same length.")
    alpha: float = Field(0.01, gt=0, lt=1, description="The largest corrected p of a significant cluster.")
    threshold_p: float = Field(0.01, gt=0, le=0.5, description="The one-sided p below which a vertex joins a cluster.")
    permutations: int = Field(5000, ge=1, description="Sign flips; all are used where there are fewer.")
    keep: float = Field(
        0.5,
        ge=0,
        le=1,
        description="Keep the part around the cluster's peak that rises by at least this fraction of the peak's "
        "rise; 0 keeps the whole cluster.",
    )
    near: Sphere | None = Field(None, description="Take only vertices in this sphere, mirrored into each hemisphere.")
    fallback: Sphere | None = Field(
        None, description="Used, with a warning, where no cluster is significant; mirrored into each hemisphere."
    )

    @model_validator(mode="after")
    def _can_be_tested(self) -> Self:
        (first, last), (start, end) = self.baseline, self.active
        if not first < last <= start < end:
            raise ValueError("baseline and active must each be [start, end] in seconds, with baseline over first")
        if not isclose(last - first, end - start, rel_tol=1e-6):
            raise ValueError(
                f"active ({end - start:g} s) and baseline ({last - first:g} s) must be equally long, or noise "
                "alone would differ between them"
            )
        if 1 / (self.permutations + 1) > self.alpha:
            raise ValueError(f"alpha = {self.alpha:g} needs at least {ceil(1 / self.alpha)} permutations")
        return self
