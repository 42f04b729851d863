"""The settings of the inter-subject correlation."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from entrainlab.analyses.pipelines.core.pipeline import AnalysisSettings
from entrainlab.analyses.study.settings import AnyCase, Positive, Settings, Text, Texts

#: The bands of Thiede et al. (2020), in Hz.
BANDS = {
    "delta": [0.5, 4.0],
    "theta": [4.0, 8.0],
    "alpha": [8.0, 12.0],
    "beta": [12.0, 25.0],
    "low_gamma": [25.0, 45.0],
    "high_gamma": [55.0, 90.0],
}


def _ascending(pair: list[float]) -> list[float]:
    if pair[0] >= pair[1]:
        raise ValueError("give the lower edge first, and a higher one second")
    return pair


def _name_parts(value: object) -> object:
    return {" + ".join(map(str, value)): value} if isinstance(value, list) and value else value


Name = Annotated[str, Field(min_length=1)]
Band = Annotated[list[Positive], Field(min_length=2, max_length=2), AfterValidator(_ascending)]


class Reading(Settings):
    """All that decides a participant's time courses."""

    signal: str
    #: The unfiltered waveform is the band with no name and no edges.
    bands: dict[str, list[float]]
    cortex: bool
    lowpass: float
    sfreq: float
    average_repeats: bool


class IscSettings(AnalysisSettings):
    """``[analyses.isc]``."""

    signal: Annotated[Literal["envelope", "waveform"], AnyCase] = Field(
        "envelope", description="What is correlated: each band's slow amplitude `envelope`, or the `waveform` itself."
    )
    bands: Annotated[dict[Name, Band], Field(min_length=1)] | None = Field(
        None,
        description="Bands, as in `{ theta = [4, 8] }`; by default six from delta to high_gamma for envelopes, "
        "and none for the waveform.",
    )
    cortex: bool = Field(False, description="Also correlate envelopes at every vertex of the cortex.")
    envelope_lowpass: Positive = Field(0.3, description="Envelopes are low-pass filtered at this frequency.")
    envelope_sfreq: Positive | None = Field(
        None, description="Sampling rate of the envelopes; by default 10/3 of envelope_lowpass."
    )
    average_repeats: bool = Field(
        False, description="Average a participant's presentations of a stimulus first, rather than match them in order."
    )
    parts: Annotated[dict[Name, Annotated[Texts, Field(min_length=1)]], BeforeValidator(_name_parts)] = Field(
        {},
        description='Conditions to pool by their durations, as in `{ story = ["part1", "part2"] }`; '
        "by default each stands alone.",
    )
    scores: Texts = Field([], description="Columns of the participant table for Mantel tests.")
    mantel: Annotated[Literal["mean", "distance"], AnyCase] = Field(
        "mean", description="Relate a pair's ISC to the `mean` of its two scores, or to the `distance` between them."
    )
    within_groups: bool = Field(False, description="In Mantel tests, permute scores only within each group.")
    permutations: int = Field(5000, ge=99, le=100_000, description="Draws of each permutation test and time shift.")
    threshold_p: float = Field(0.05, gt=0, lt=0.5, description="Uncorrected p at which a point joins a cluster.")
    alpha: float = Field(0.05, gt=0, lt=1, description="A cluster counts as significant below this corrected p.")
    atlas: Annotated[list[Text], Field(min_length=2, max_length=2)] | None = Field(
        None,
        description="The left and the right .annot file of fsaverage or fsaverage5, to label cortical peaks.",
        json_schema_extra={"path": True},
    )
