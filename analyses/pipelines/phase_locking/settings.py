"""The settings of the phase-locking analysis."""

from math import ceil
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.core.pipeline import AnalysisSettings
from entrainlab.analyses.study.settings import AnyCase, Positive, Settings

#: Trials, and remainders of trials, that are shorter than this many seconds are not used.
SHORTEST_STRETCH = 0.5


class Reading(Settings):
    """The settings that decide what is read from a recording. Changing any other reads none."""

    duration: float = Field(30.0, ge=1, description="Time analysed in each condition, from the first trials on.")
    envelope: Annotated[Literal["hilbert", "cochlear"], AnyCase] = Field(
        "hilbert", description="The envelope of the whole sound, or the mean of its cochlear bands."
    )
    max_frequency: Positive = Field(30.0, description="No band's centre is above this.")
    half_width: float = Field(0.5, ge=0.1, le=10, description="A band reaches this far on each side of its centre.")

    @property
    def top(self) -> float:
        """Where the highest band's filter has died away."""
        return self.max_frequency + 3 * self.half_width

    @property
    def sfreq(self) -> int:
        """The rate at which trials are read."""
        return 50 * ceil(3 * self.top / 50)


class Measuring(Settings):
    """The settings that turn stretches into measures."""

    min_duration: float = Field(10.0, ge=1, description="With less usable time than this, nothing is measured.")
    min_frequency: Positive = Field(1.1, description="The centre of the lowest band.")
    frequency_step: float = Field(0.3, ge=0.01, description="The distance between the bands' centres.")
    peak_width: Positive = Field(0.5, description="plv is the peak among the centres this close to the rate.")
    max_lag: float = Field(0.2, ge=0, le=1, description="xcorr is the peak among the lags from 0 to this.")
    lag_step: float = Field(0.005, ge=0.001, description="The distance between lags.")
    surrogates: int = Field(199, ge=19, le=100_000, description="Surrogates behind each chance level and p value.")

    @property
    def lags(self) -> FloatArray:
        return self.lag_step * np.arange(int(self.max_lag / self.lag_step + 1e-9) + 1)


class PhaseLockingSettings(Measuring, Reading, AnalysisSettings):
    """``[analyses.phase_locking]``."""

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        if not self.half_width < self.min_frequency <= self.max_frequency:
            raise ValueError("min_frequency must be above half_width, and no higher than max_frequency")
        return self

    @property
    def reading(self) -> Reading:
        return Reading(**self.model_dump(include=set(Reading.model_fields)))

    @property
    def measuring(self) -> Measuring:
        return Measuring(**self.model_dump(include=set(Measuring.model_fields)))


def lay_out_bands(reading: Reading, settings: Measuring, rate: float, sfreq: float) -> tuple[FloatArray, np.ndarray]:
    """The centres of the bands that lie below the Nyquist frequency, and a mask of those near the rate."""
    count = int((reading.max_frequency - settings.min_frequency) / settings.frequency_step + 1e-9) + 1
    centres = np.round(settings.min_frequency + settings.frequency_step * np.arange(count), 6)
    searched = np.abs(centres - rate) <= settings.peak_width + 1e-9
    if not searched.any():
        raise InputError(
            f"no band's centre ({centres[0]:g} to {centres[-1]:g} Hz) is within {settings.peak_width:g} Hz of the "
            f"rate, {rate:g} Hz. Change min_frequency, max_frequency or frequency_step in [analyses.phase_locking]"
        )
    usable = centres + reading.half_width < sfreq / 2
    if not usable[searched].all():
        raise InputError(f"a sampling rate of {sfreq:g} Hz is too low for the bands around {rate:g} Hz")
    return centres[usable], searched[usable]
