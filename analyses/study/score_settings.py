"""Scores that are computed from behavioural data."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from entrainlab.analyses.study.cells import fold
from entrainlab.analyses.study.settings import AnyCase, Settings, Texts


class Composite(Settings):
    """The mean of several z scores."""

    scores: Annotated[Texts, Field(min_length=1)] = Field(
        description="Columns of the participant or behaviour tables, staircases, or earlier composites."
    )
    reverse: Texts = Field(default_factory=list, description="Those of the scores in which lower is better.")
    reference: Annotated[Literal["all", "control"], AnyCase] = Field(
        "all", description="Whose mean and SD make the z scores: `all` included participants, or the `control` group."
    )
    min_scores: int | None = Field(
        None, ge=1, description="The fewest scores from which a participant gets a value; by default all of them."
    )

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        names = [fold(name) for name in self.scores]
        if len(set(names)) < len(names):
            raise ValueError("a score is listed twice")
        for name in self.reverse:
            if fold(name) not in names:
                raise ValueError(f'"{name}" is in reverse, so list it in scores too')
        if self.min_scores and self.min_scores > len(names):
            raise ValueError(f"min_scores is {self.min_scores}, but there are only {len(names)} scores")
        return self


class Staircase(Settings):
    """A threshold from the logs of a 1-up-2-down staircase, which have one row per trial in the order heard."""

    trials: str = Field(
        description="One table of everyone's trials, or a path with {participant}, and optionally {session}, "
        "{condition}, {run} and *."
    )
    id: str | None = Field(None, description="The column of ids in a single table; found by its name by default.")
    level: str = Field("level", description="The column of the level presented.")
    correct: str | None = Field(
        None, description="The column that says whether the answer was right; needed for a reversal on the last trial."
    )
    track: Texts = Field(default_factory=list, description="Columns that separate tracks, which give one score each.")
    block: str | None = Field(None, description="The column that separates repeats of a track, which are averaged.")
    where: dict[str, Texts] = Field(default_factory=dict, description='The trials to keep, as in { phase = "test" }.')
    reversals: int = Field(10, ge=2, description="How many of the last reversals are averaged.")
    mean: Annotated[Literal["arithmetic", "geometric"], AnyCase] = Field(
        "arithmetic", description="arithmetic for levels in dB or equal steps; geometric for steps by a factor."
    )
