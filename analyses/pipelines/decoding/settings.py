"""The settings of the decoding analysis."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from entrainlab.analyses.measures.decoding import Options
from entrainlab.analyses.pipelines.core.pipeline import AnalysisSettings
from entrainlab.analyses.study.settings import AnyCase, OneOrMany, Positive, Text, Texts

FeatureName = Annotated[Literal["envelope", "spectrogram", "spectrum", "modulation", "phonemes", "semantics"], AnyCase]
#: Features with one value for each frame, which are decoded at lags.
TimeVarying = Annotated[Literal["envelope", "spectrogram", "phonemes"], AnyCase]
FEATURES = ("envelope", "spectrogram", "phonemes", "spectrum", "modulation", "semantics")
STATIC = FEATURES[3:]


def _ascending(pair: list[float]) -> list[float]:
    if pair[0] >= pair[1]:
        raise ValueError("give the start first, and an end after it")
    return pair


_PAIR = Field(min_length=2, max_length=2)
After = Annotated[list[Annotated[float, Field(ge=0, le=10)]], _PAIR, AfterValidator(_ascending)]
Before = Annotated[list[Annotated[float, Field(ge=-10, le=0)]], _PAIR, AfterValidator(_ascending)]


class DecodingSettings(AnalysisSettings):
    """``[analyses.decoding]``."""

    items: str | None = Field(
        None,
        description="A table with `item`, and optionally `category`, `event`, `sound` and `textgrid`; by default "
        "each stim_file of a condition's events is an item.",
        json_schema_extra={"path": True},
    )
    semantics: str | None = Field(
        None,
        description="A table with each item's name and then its semantic vector.",
        json_schema_extra={"path": True},
    )
    features: Annotated[list[FeatureName] | None, OneOrMany] = Field(
        None,
        description="Any of envelope, spectrogram, spectrum, modulation, phonemes and semantics; by default all that "
        "the files allow.",
    )
    feature_regions: dict[FeatureName | Literal["others"], Texts] = Field(
        default_factory=dict,
        description='The regions of a feature, as in `{ semantics = "all" }`. Other features take those of the key '
        "`others`, or else every region that is not named here.",
    )
    lags: After = Field([0.02, 0.42], description="First and last lag by which the response follows the sound.")
    lag_window: Positive = Field(0.02, description="Width of each window of the lag sweep.")
    sweep: Annotated[list[TimeVarying], OneOrMany] = Field(
        ["envelope"], description="Features that are also decoded in each window of lags."
    )
    windows: list[After] = Field(
        default_factory=list,
        description="Ranges of lags, as in `[[0.16, 0.34]]`, whose mean accuracy over the sweep becomes a measure.",
    )
    static_window: After = Field(
        [0.0, 1.0], description="The part of the response that decodes spectrum, modulation and semantics."
    )
    baseline: Before = Field([-0.3, 0.0], description="The time before the sound that gives each sensor's noise.")
    sfreq: int = Field(100, ge=20, le=500, description="Sampling rate of responses and features.")
    min_trials: int = Field(1, ge=1, description="An item with fewer usable trials is left out.")
    spectrogram_bands: int = Field(128, ge=4, le=512, description="Bands of the auditory spectrogram.")
    phoneme_tier: Text | None = Field(None, description="The TextGrids' tier of phonemes; found by name by default.")
    min_phoneme_count: int = Field(
        10, ge=1, description="A phoneme with fewer instances over all categories is left out."
    )
    penalties: Annotated[list[Positive], OneOrMany, Field(min_length=1)] = Field(
        [0.1, 1.0, 10.0, 100.0, 1000.0], description="Ridge penalties per predictor to choose from; one is fastest."
    )
    selection: Annotated[Literal["half", "nested"], AnyCase] = Field(
        "half", description="Choose penalties in a `half` of the items without the held-out pair, or in all (`nested`)."
    )
    standardise: bool = Field(True, description="Divide each feature by its spread in the training items.")
    remove_shared: bool = Field(
        True, description="Discount the time course that all items share; without this, length is a cue."
    )
    scale_sensors: bool = Field(False, description="Also standardise sensors in the training items, which is slow.")
    classifier: Annotated[Literal["least_squares", "logistic"], AnyCase] = Field(
        "least_squares", description="The model of phonemes: `least_squares`, or `logistic`, which is slow."
    )
    permutations: int = Field(200, ge=19, le=100_000, description="Label permutations for time-varying features.")
    static_permutations: int = Field(1000, ge=19, le=100_000, description="Label permutations for static features.")
    sweep_permutations: int = Field(
        0, ge=0, le=100_000, description="Label permutations in each window of the sweep; 0 takes chance as 0.5."
    )
    cluster_permutations: int = Field(5000, ge=99, description="Permutations of the group test over lags.")
    alpha: float = Field(0.05, gt=0, lt=0.5, description="A participant decodes below this p.")
    equivalence_bound: Positive = Field(0.5, description="Cohen's d within which groups count as equivalent.")
    match_on: Text | None = Field(None, description="A score on which participants are matched for a second test.")
    match_tolerance: float = Field(
        0.2, ge=0, description="The largest difference within a matched pair, in standard deviations of the score."
    )

    @model_validator(mode="before")
    @classmethod
    def _absent_features(cls, data: object) -> object:
        if isinstance(data, dict) and data.get("features", 0) in (None, []):
            return {key: value for key, value in data.items() if key != "features"}
        return data

    @model_validator(mode="after")
    def _times_are_samples(self) -> Self:
        times = {"lags": self.lags, "lag_window": [self.lag_window] if self.sweep else []}
        for name, values in times.items():
            if any(abs(value * self.sfreq - round(value * self.sfreq)) > 1e-6 for value in values):
                raise ValueError(f"{name} must be whole samples at sfreq, so multiples of {1 / self.sfreq:g} s")
        for name, (start, end) in {"baseline": self.baseline, "static_window": self.static_window}.items():
            if (end - start) * self.sfreq < 3:
                raise ValueError(f"{name} must hold at least 3 samples at sfreq")
        if self.sweep and not self.sweep_windows:
            raise ValueError("lag_window must not be wider than lags")
        edges = {edge for window in self.sweep_windows for edge in window} if self.sweep else set()
        for window in self.windows:
            if not {round(edge * self.sfreq, 6) for edge in window} <= edges:
                raise ValueError(f"windows: {window} must start and end where windows of the lag sweep do")
        return self

    def samples(self, times: list[float]) -> tuple[int, int]:
        """A range of times in samples from the sound's onset."""
        return round(times[0] * self.sfreq), round(times[1] * self.sfreq)

    @property
    def sweep_windows(self) -> list[tuple[int, int]]:
        """The first and last lag of each window, in samples."""
        (first, last), width = self.samples(self.lags), max(1, round(self.lag_window * self.sfreq))
        return [(start, start + width) for start in range(first, last - width + 1, width)]

    def options(self, permutations: int = 0) -> Options:
        """What the decoders are asked for."""
        return Options(
            penalties=tuple(sorted(set(self.penalties))),
            selection=self.selection,
            standardise=self.standardise,
            permutations=permutations,
            remove_shared=self.remove_shared,
            scale_sensors=self.scale_sensors,
            classifier=self.classifier,
        )

    def decodes_in(self, feature: str, region: str) -> bool:
        named = {key for key, names in self.feature_regions.items() if region.casefold() in map(str.casefold, names)}
        key = next((each for each in (feature, "others") if each in self.feature_regions), None)
        return key in named if key else not named

    @property
    def measuring(self) -> "DecodingSettings":
        """Without the settings of group statistics, which must not be part of a participant's cache key."""
        later = {"windows", "cluster_permutations", "alpha", "equivalence_bound", "match_on", "match_tolerance"}
        return DecodingSettings(**self.model_dump(exclude=later))
