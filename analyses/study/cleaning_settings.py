"""``[cleaning]``: the steps that need a whole recording, and whose result is cached."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from entrainlab.analyses.study.settings import AnyCase, OneOrMany, Positive, Settings, Texts

Artefact = Literal["eye", "heart"]
_EITHER: tuple[Artefact, ...] = ("eye", "heart")


class Cleaning(Settings):
    """Nothing is cleaned unless it is asked for here."""

    detect_bad: bool = Field(False, description="Find noisy and flat channels.")
    maxwell: Annotated[Literal["sss", "tsss"] | None, AnyCase] = Field(
        None, description="Signal-space separation of MEG, without or with its temporal extension."
    )
    st_duration: Positive = Field(10.0, description="Length of the windows of tSSS.")
    st_correlation: float = Field(0.98, gt=0, le=1, description="Correlation above which tSSS removes a signal.")
    calibration: str | None = Field(None, description="The site's fine-calibration file, for SSS.")
    cross_talk: str | None = Field(None, description="The site's cross-talk file, for SSS.")
    origin: Annotated[list[float], Field(min_length=3, max_length=3)] | None = Field(
        None,
        description="Centre of SSS in head coordinates, in mm; by default that of the digitised head, else [0, 0, 40].",
    )
    movement: bool | str = Field(
        False,
        description="Compensate head movement: true to follow the head-position coils, or a pattern for .pos files.",
    )
    align_runs: bool = Field(False, description="Bring a session's runs to their mean head position, with SSS.")
    artefacts: Annotated[Literal["ica", "ssp"] | None, AnyCase] = Field(
        None, description="How the artefacts in `remove` are taken out."
    )
    remove: Annotated[list[Annotated[Artefact, AnyCase]], OneOrMany] = Field(
        list(_EITHER), min_length=1, description="The artefacts to take out: eye, heart or both."
    )
    eog: Texts = Field(default_factory=list, description="Channels that show the eyes; those of type EOG by default.")
    ecg: str | None = Field(
        None, description="The channel that shows the heart; by default one of type ECG, else the MEG itself."
    )
    components: int = Field(30, ge=2, description="The most components that ICA separates, in MEG and in EEG.")
    projectors: int = Field(2, ge=1, description="The most SSP vectors for each artefact and type of channel.")
    seed: int = Field(0, ge=0, description="Seed of ICA.")
    interpolate: bool = Field(False, description="Rebuild bad channels from their neighbours.")
    resample: Positive | None = Field(None, description="Store the cleaned data at this lower sampling rate.")

    @model_validator(mode="after")
    def _steps_have_their_method(self) -> Self:
        needs = {
            'maxwell = "sss" or "tsss"': (
                self.maxwell,
                ("calibration", "cross_talk", "origin", "movement", "align_runs"),
            ),
            'artefacts = "ica" or "ssp"': (self.artefacts, ("eog", "ecg")),
        }
        for method, (given, keys) in needs.items():
            for key in keys:
                if getattr(self, key) and not given:
                    raise ValueError(f"{key} does nothing without {method}")
        return self

    @property
    def asked(self) -> bool:
        """Whether there is any step to take."""
        return bool(self.detect_bad or self.maxwell or self.artefacts or self.interpolate or self.resample)
