"""The study file as validated settings. Times are in seconds, frequencies in Hz."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from entrainlab.analyses.results.schema import RESERVED_COLUMNS
from entrainlab.analyses.study.cleaning_settings import Cleaning
from entrainlab.analyses.study.localizer_settings import Localizer
from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.analyses.study.replication_settings import Replication
from entrainlab.analyses.study.score_settings import Composite, Staircase
from entrainlab.analyses.study.settings import AnyCase, OneOrMany, Positive, Settings, Text, Texts
from entrainlab.analyses.study.source_settings import Point, Sources, Sphere

ChannelType = Literal["eeg", "mag", "grad"]


class Recordings(Settings):
    """Where the recordings and their events are."""

    bids: str | None = Field(None, description="The root folder of a BIDS data set.")
    task: Texts | None = Field(None, description="BIDS tasks to read; all by default.")
    pattern: str | None = Field(
        None,
        description="A path with {participant}, and optionally {session}, {run}, {condition} and *.",
    )
    events: str | None = Field(
        None,
        description="A pattern for event files, or one of `annotations` and `trigger`. By default: BIDS "
        "events, else annotations, else the trigger channel.",
    )
    marker: str | None = Field(None, description="The trigger channel, or the marker column of a text file.")
    trigger_mask: int | None = Field(
        None,
        gt=0,
        description="Bits of the trigger channel that hold the code; 65535 for BioSemi by default.",
    )
    min_event_gap: float = Field(
        0.02, ge=0, description="A repeat of an event within this time is a doubled trigger, and is dropped."
    )
    delay: float = Field(0.0, description="Time from trigger to sound.")
    sfreq: Positive | None = Field(None, description="Sampling rate of text recordings.")
    unit: str | None = Field(None, description="Unit of text recordings: V, mV, uV or nV.")
    reader: dict[str, bool | int | float | str | list[str]] = Field(
        default_factory=dict, description="Options for MNE's reader of the format, such as data_format."
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.bids is None) == (self.pattern is None):
            raise ValueError("give exactly one of bids and pattern")
        return self


class Participants(Settings):
    """Who took part."""

    table: str | None = Field(None, description="One row per participant; participants.tsv in BIDS.")
    id: str | None = Field(None, description="The column of ids; found by its name by default.")
    group: str | None = Field(None, description="The column of groups; `group` where the table has one.")
    control: Text | None = Field(None, description="The group listed first in every difference.")
    behaviour: Texts = Field(default_factory=list, description="Tables of scores, joined by id.")
    exclude: dict[str, str] = Field(default_factory=dict, description="Ids to leave out, with the reason.")


class Preprocessing(Settings):
    """Nothing is filtered or rejected unless it is asked for here."""

    highpass: Positive | None = Field(None, description="Lower edge of the pass band.")
    lowpass: Positive | None = Field(None, description="Upper edge of the pass band.")
    notch: Annotated[list[Positive], OneOrMany] = Field(
        default_factory=list, description="Frequencies to remove; list each harmonic."
    )
    filter: Annotated[Literal["fir", "butterworth"], AnyCase] = Field(
        "fir", description="MNE's windowed FIR filter, or a Butterworth filter; both have zero phase."
    )
    filter_order: int = Field(2, ge=1, le=8, description="Order of the Butterworth filter, for each pass.")
    reference: Texts | None = Field(None, description="EEG reference: channels to average, or `average`.")
    bad_channels: Texts | dict[str, Texts] = Field(
        default_factory=list, description="Channels to leave out: one list, or a list for each participant."
    )
    reject: Positive | dict[ChannelType, Positive] | None = Field(
        None,
        description="Peak-to-peak limit of an epoch in µV, fT or fT/cm: a number, or one for each of eeg, "
        "mag and grad.",
    )

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise ValueError(f"highpass ({self.highpass:g} Hz) must be below lowpass ({self.lowpass:g} Hz)")
        return self


class Region(Settings):
    """A set of signals that is measured as one."""

    channels: Texts = Field(default_factory=list, description="Channel names, or a channel type: eeg, mag or grad.")
    sphere: Sphere | None = Field(None, description="The sources within a sphere.")
    label: Texts = Field(default_factory=list, description="Labels of the anatomy's atlas, or .label files.")
    dipole: Point | None = Field(None, description="A source of the fixed-dipole montage, in Talairach mm.")
    localizer: str | None = Field(None, description="The localizer that finds the region in its `hemisphere`.")
    vertices: list[int] = Field(
        default_factory=list, description="Vertices of the template cortex at sources.level, the left's first."
    )
    hemisphere: Annotated[Literal["left", "right"] | None, AnyCase] = Field(
        None, description="The side, for lateralization."
    )
    pair: str | None = Field(
        None,
        description="A name shared by a left and a right region; by default their names without the side.",
    )
    combine: Annotated[Literal["measures", "signals"], AnyCase] = Field(
        "measures", description="Measure each signal and average, or average the signals and measure once."
    )

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        ways = ("channels", "sphere", "label", "dipole", "localizer", "vertices")
        if sum(bool(getattr(self, way)) for way in ways) != 1:
            raise ValueError(f"give exactly one of {', '.join(ways)}")
        if self.localizer and not self.hemisphere:
            raise ValueError("a region from a localizer needs its hemisphere")
        return self


class Condition(Settings):
    """A kind of trial."""

    event: Annotated[list[int | str] | None, OneOrMany] = Field(
        None, description="Codes or labels of the event that starts a trial; none: the whole recording."
    )
    file: Texts | None = Field(
        None,
        description="The {condition} of the pattern, or the BIDS task, whose files hold this condition; by "
        "default the files named after it, where any file is named after a condition.",
    )
    start: float = Field(0.0, description="Start of the analysed part, after the sound's onset.")
    duration: Positive | None = Field(None, description="Length of the analysed part.")
    rate: Positive | None = Field(None, description="The stimulus's modulation or repetition rate.")
    trigger_interval: Positive | None = Field(
        None, description="Time between the triggers inside one long trial, by the stimulus's clock."
    )
    stimulus: str | None = Field(None, description="The sound file.")
    envelope: str | None = Field(None, description="A ready envelope as a sound file, instead of the sound.")
    sound_channel: int | None = Field(
        None, ge=1, description="The sound file's channel, from 1; by default their mean."
    )
    factors: dict[str, Text] = Field(
        default_factory=dict, description="The condition's level of each experimental factor."
    )

    @model_validator(mode="before")
    @classmethod
    def _absent_event(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("event", 0) in (None, []):
            return {key: value for key, value in data.items() if key != "event"}
        return data

    @model_validator(mode="after")
    def _factor_names_are_free(self) -> Self:
        for name in self.factors:
            if name in RESERVED_COLUMNS:
                raise ValueError(f'"{name}" is a column of the result tables, so give the factor another name')
        return self


class Study(Settings):
    """All that is particular to one study."""

    name: Text = Field("Untitled study", description="Shown on pages and reports.")
    seed: int = Field(0, ge=0, description="Seed of every random choice.")
    simulated: bool = Field(False, description="Mark every page, figure and report as simulated.")
    recordings: Recordings
    participants: Participants = Participants()
    preprocessing: Preprocessing = Preprocessing()
    cleaning: Cleaning = Cleaning()
    sources: Sources = Sources()
    localizers: dict[str, Localizer] = Field(default_factory=dict)
    regions: dict[str, Region] = Field(default_factory=dict)
    conditions: dict[str, Condition] = Field(default_factory=dict)
    staircases: dict[str, Staircase] = Field(default_factory=dict)
    composites: dict[str, Composite] = Field(default_factory=dict)
    tests: dict[str, PlannedTest] = Field(default_factory=dict)
    replication: Replication = Replication()
    sweep: dict[str, Any] = Field(
        default_factory=dict, description="The grid of `entrainlab sweep`: dotted keys, each with a list of values."
    )
    #: Each pipeline validates its own table.
    analyses: dict[str, dict[str, Any]] = Field(default_factory=dict)
    #: Where the study was read from. Not a key of the file.
    file: Path = Field(Path("study.toml"), exclude=True)

    @field_validator("conditions")
    @classmethod
    def _spell_factors_alike(cls, conditions: dict[str, Condition]) -> dict[str, Condition]:
        """``Rate`` in one condition and ``rate`` in the next are one factor, and so for levels. The first counts."""
        names: dict[str, str] = {}
        levels: dict[tuple[str, str], str] = {}
        unified = {}
        for key, condition in conditions.items():
            factors = {}
            for written, level in condition.factors.items():
                name = names.setdefault(written.casefold(), written)
                if name in factors:
                    raise ValueError(f'{key} has the factor "{name}" twice, in different spellings')
                # Single letters stay apart: "a" and "A" may well be two stimuli.
                factors[name] = levels.setdefault((name, level.casefold() if len(level) > 1 else level), level)
            unified[key] = condition.model_copy(update={"factors": factors})
        return unified

    def path(self, relative: str) -> Path:
        """The file that a path in the study file points to."""
        return self.file.parent / Path(relative.replace("\\", "/")).expanduser()

    @property
    def factors(self) -> list[str]:
        """Names of the conditions' factors, in the order of first mention."""
        return list(dict.fromkeys(name for each in self.conditions.values() for name in each.factors))
