"""``[sources]``, and the ways to name a region in source space."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from entrainlab.analyses.study.settings import AnyCase, OneOrMany, Positive, Settings

Point = Annotated[list[float], Field(min_length=3, max_length=3)]
Window = Annotated[list[float], Field(min_length=2, max_length=2)]


class Sources(Settings):
    """The model that takes sensors to sources. Patterns may hold {participant}, {session}, {run} and {condition}."""

    method: Annotated[Literal["mne", "dspm"], AnyCase] = Field("mne", description="Minimum norm, in nAm, or dSPM.")
    level: Literal[2, 3, 4, 5] = Field(4, description="The cortex's resolution: 324, 1,284, 5,124 or 20,484 vertices.")
    loose: float = Field(0.2, ge=0, le=1, description="Variance of currents along the cortex, relative to the normal.")
    depth: float = Field(0.8, ge=0, le=1, description="Exponent of the depth weighting; 0 for none.")
    snr: Positive = Field(3.0, description="The assumed amplitude SNR; the regularisation is 1 / snr².")
    sensors: Annotated[list[Annotated[Literal["meg", "mag", "grad", "eeg"], AnyCase]], OneOrMany] = Field(
        default_factory=list, description="Channel types to use; by default MEG where there is any, else EEG."
    )
    montage: str | None = Field(
        None, description="EEG positions, instead of the recording's: one of MNE's montages, or a pattern for files."
    )
    noise: Annotated[Literal["empty_room", "baseline", "diagonal", "covariance"] | None, AnyCase] = Field(
        None, description="The noise covariance; by default `covariance` or `baseline` if set, else the empty room."
    )
    empty_room: str | None = Field(None, description="A pattern for empty-room recordings; found in BIDS by default.")
    baseline: Window | None = Field(None, description="Start and end of the noise, from the sound's onset.")
    baseline_event: Annotated[list[int | str], OneOrMany] = Field(
        default_factory=list, description="The events of `baseline`; by default those of the analysed conditions."
    )
    covariance: str | None = Field(None, description="A pattern for ready noise covariances (-cov.fif).")
    subjects_dir: str | None = Field(None, description="FreeSurfer's folder of anatomies; without it, the template.")
    subject: str | None = Field(
        None, description="A pattern for the anatomy's name in `subjects_dir`; the participant's id by default."
    )
    trans: str | None = Field(None, description="A pattern for coregistrations (-trans.fif).")
    bem: str | None = Field(None, description="A pattern for boundary-element solutions (-bem-sol.fif).")
    head_model: Annotated[Literal["sphere", "bem"], AnyCase] = Field(
        "sphere", description="The conductor where no `bem` is given: a sphere, or the anatomy's boundary elements."
    )
    grid: float = Field(7.0, ge=2, le=30, description="Spacing in mm of the sources of an anatomy without surfaces.")
    atlas: str = Field("aparc", description="The FreeSurfer parcellation in which a region's `label` is looked up.")
    forward: str | None = Field(None, description="A pattern for ready forward solutions (-fwd.fif).")
    inverse: str | None = Field(None, description="A pattern for ready inverse operators (-inv.fif).")
    dipoles: list[Point] = Field(
        default_factory=list, description="Dipoles, in Talairach mm, that the montage models beside the regions'."
    )

    @property
    def noise_kind(self) -> str:
        """``noise``, with its default resolved."""
        return self.noise or ("covariance" if self.covariance else "baseline" if self.baseline else "empty_room")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.baseline and self.baseline[0] >= self.baseline[1]:
            raise ValueError("baseline must start before it ends, as in [-0.2, 0.0]")
        if self.noise == "baseline" and not self.baseline:
            raise ValueError('noise = "baseline" needs its window, such as baseline = [-0.2, 0.0]')
        if bool(self.covariance) != (self.noise_kind == "covariance"):
            raise ValueError("give either a covariance pattern or another kind of noise")
        if self.forward and self.inverse:
            raise ValueError("give forward or inverse, not both")
        if self.subject and not self.subjects_dir:
            raise ValueError("subject needs subjects_dir")
        return self


class Sphere(Settings):
    """The sources near a point."""

    centre: Point = Field(description="MNI coordinates in mm.")
    radius: Positive = Field(15.0, description="In mm.")
