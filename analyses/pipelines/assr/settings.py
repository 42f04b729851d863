"""The settings of the steady-state analysis."""

from typing import Annotated, Literal

from pydantic import Field

from entrainlab.analyses.pipelines.core.pipeline import AnalysisSettings
from entrainlab.analyses.study.settings import AnyCase, Positive, Settings


class Reading(Settings):
    """The settings that decide what is read from a recording. Changing any other reads none."""

    epoch: Positive | None = Field(
        None, description="Length of an epoch; by default each condition's duration, so a trial is one epoch."
    )
    detrend: bool = Field(False, description="Take a straight line out of each epoch.")
    noise_limit: Positive | None = Field(
        None,
        description="Leave out a recording if a region's mean peak-to-peak amplitude exceeds this many times "
        "the median over all channels.",
    )
    window_cycles: Annotated[float, Field(ge=1)] | None = Field(
        None,
        description="Take itc and ihps over windows of this many cycles, with 50% overlap, not over epochs.",
    )
    max_frequency: Positive = Field(60.0, description="Top of the spectra; raised where a rate needs more.")
    snr_width: Positive = Field(1.0, description="Noise bins lie within this distance of the rate, on each side.")
    snr_bins: int = Field(3, ge=1, le=1000, description="The fewest noise bins on each side.")


class Measuring(Settings):
    """The settings that turn epochs' spectra into measures."""

    keep_epochs: Annotated[int, Field(ge=3)] | None = Field(
        None, description="Keep this many epochs: those with the smallest peak-to-peak amplitude."
    )
    min_epochs: int = Field(3, ge=3, description="With fewer epochs than this, nothing is measured.")
    test: Annotated[Literal["hotelling", "t2circ"], AnyCase] = Field(
        "hotelling", description="The test of a phase-locked response."
    )
    alpha: float = Field(0.05, gt=0, lt=1, description="A response counts as detected below this p.")
    permutations: int = Field(999, ge=99, le=100_000, description="Draws of each randomisation test.")


class AssrSettings(Measuring, Reading, AnalysisSettings):
    """``[analyses.assr]``."""

    equal_epochs: bool = Field(
        False, description="In each condition, keep as many epochs from everyone as the one with fewest has."
    )
    compare: str | None = Field(
        None, description="The factor, or `condition`, between whose levels the time to equal SNR is given."
    )

    @property
    def reading(self) -> Reading:
        return Reading(**self.model_dump(include=set(Reading.model_fields)))

    @property
    def measuring(self) -> Measuring:
        return Measuring(**self.model_dump(include=set(Measuring.model_fields)))
