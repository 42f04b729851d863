"""The settings of the tracking analysis."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from entrainlab.analyses.pipelines.core.pipeline import AnalysisSettings
from entrainlab.analyses.study.settings import AnyCase, Positive, Settings, Text


def _ascending(pair: list[float]) -> list[float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lower limit first")
    return pair


Range = Annotated[list[Positive], Field(min_length=2, max_length=2), AfterValidator(_ascending)]
Band = Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=2, max_length=2), AfterValidator(_ascending)]
LagRange = Annotated[
    list[Annotated[float, Field(ge=-2, le=2)]], Field(min_length=2, max_length=2), AfterValidator(_ascending)
]


class Measuring(Settings):
    """The settings that turn trials into spectra and their surrogates."""

    envelope: Annotated[Literal["cochlear", "hilbert"], AnyCase] = Field(
        "cochlear", description="How an envelope is taken from a sound. A ready envelope is used as it is."
    )
    frequencies: Range = Field([1.0, 40.0], description="Lowest and highest centre of the cross-correlation's bands.")
    frequency_step: float = Field(1.0, ge=0.1, description="Distance between those centres.")
    coherence_frequencies: Range = Field([0.5, 15.0], description="Lowest and highest frequency of the coherence.")
    coherence_step: float = Field(
        0.5, ge=0.05, le=5, description="Resolution of the coherence; its segments last the inverse of this."
    )
    lags: LagRange = Field([0.0, 0.15], description="First and last lag, positive when the brain follows the sound.")
    lag_step: float = Field(0.005, ge=0.001, description="Distance between lags.")
    polarity: Annotated[Literal["aligned", "recorded"], AnyCase] = Field(
        "aligned",
        description="`aligned` inverts opposed signals, and a clearly inverted response, for the phase correlation; "
        "`recorded` leaves all signs as they are.",
    )
    surrogates: int = Field(500, ge=19, le=10_000, description="Surrogate envelopes behind each chance level and p.")
    surrogate_source: Text | None = Field(
        None,
        description="The condition whose sounds give the surrogates; by default each sound's own envelope, "
        "reversed and shifted.",
    )


class TrackingSettings(Measuring, AnalysisSettings):
    """``[analyses.tracking]``."""

    bands: dict[Annotated[str, Field(min_length=1)], Band] | None = Field(
        None, description="Fixed bands, as in `{ delta = [0.5, 2] }`; by default they are found from the data."
    )
    band_condition: Text | None = Field(
        None, description="The condition in which bands are found; by default all without a rate, but for the source."
    )
    alpha: float = Field(0.05, gt=0, lt=1, description="A frequency joins a band at or below this corrected p.")
    band_lag: Annotated[Literal["peak", "mean"], AnyCase] = Field(
        "peak", description="A band's lag: the `peak` of its mean lag curve, or the `mean` of its frequencies' lags."
    )

    @property
    def measuring(self) -> Measuring:
        return Measuring(**self.model_dump(include=set(Measuring.model_fields)))
