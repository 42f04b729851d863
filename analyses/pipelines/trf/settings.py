"""The settings of the temporal response functions."""

from math import ceil, floor
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from entrainlab.analyses.measures.trf_folds import Design
from entrainlab.analyses.pipelines.core.pipeline import AnalysisSettings
from entrainlab.analyses.study.settings import AnyCase, Positive, Settings


def _ascending(pair: list[float]) -> list[float]:
    if pair[0] >= pair[1]:
        raise ValueError("give the earlier lag first")
    if max(map(abs, pair)) > 2:
        raise ValueError("lags are in seconds, and at most 2: write 250 ms as 0.25")
    return pair


def _once(names: list[str]) -> list[str]:
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f'"{twice[0]}" is listed twice')
    return names


_OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Lags = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_ascending)]
Feature = Annotated[Literal["envelope", "onset", "spectrogram"], AnyCase]


class Modelling(Settings):
    """The settings that turn trials into models."""

    direction: Annotated[Literal["forward", "backward", "both"], AnyCase] = Field(
        "forward", description="`forward` predicts the brain from the sound; `backward` reconstructs the sound."
    )
    lags: Lags = Field(
        [-0.1, 0.4], description="First and last lag, positive when the brain follows the sound, in either direction."
    )
    features: Annotated[list[Feature], Field(min_length=1), _OneOrMore, AfterValidator(_once)] = Field(
        ["envelope"], description="Any of `envelope`, `onset` and `spectrogram`, fitted together in one model."
    )
    envelope: Annotated[Literal["cochlear", "hilbert"], AnyCase] = Field(
        "cochlear", description="How an envelope is taken from a sound. A ready envelope is used as it is."
    )
    spectrogram_bands: int = Field(8, ge=2, le=64, description="Frequency bands of the spectrogram.")
    sfreq: int = Field(64, ge=16, le=1000, description="Sampling rate of the model, in Hz.")
    penalties: Annotated[
        list[Positive], Field(min_length=1), _OneOrMore, AfterValidator(lambda each: sorted(set(each)))
    ] = Field(
        [0.0001, 0.001, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0],
        description="Ridge penalties to choose from, relative to a predictor's variance. A single one is fixed.",
    )
    response_penalty: Positive = Field(
        0.1, description="Penalty of the forward weights: one for everyone, so that their amplitudes can be compared."
    )
    folds: int = Field(5, ge=3, le=20, description="Parts into which the distinct sound is cut for cross-validation.")
    permutations: int = Field(199, ge=19, le=10_000, description="Shifts in time behind each chance level and p.")
    peak_window: Lags | None = Field(None, description="Lags in which peaks are sought; by default those from 0 on.")

    @property
    def designs(self) -> list[Design]:
        """A design for each direction. Its lags cover `lags`."""
        first, last = floor(self.lags[0] * self.sfreq + 1e-6), ceil(self.lags[1] * self.sfreq - 1e-6)
        wanted = {"forward": [True], "backward": [False], "both": [True, False]}[self.direction]
        return [Design(forward, first, last) for forward in wanted]

    @property
    def searched(self) -> list[int]:
        """Indices of the lags in which peaks are sought."""
        low, high = self.peak_window or (0.0 if self.lags[1] > 0 else -3.0, 3.0)
        return [at for at, lag in enumerate(self.designs[0].lags) if low - 1e-9 <= lag / self.sfreq <= high + 1e-9]


class TrfSettings(Modelling, AnalysisSettings):
    """``[analyses.trf]``."""

    @property
    def modelling(self) -> Modelling:
        return Modelling(**self.model_dump(include=set(Modelling.model_fields)))
