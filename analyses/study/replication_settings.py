"""The findings to replicate."""

from typing import Annotated

from pydantic import Field

from entrainlab.analyses.study.settings import Settings, Text, Texts


class FindingMatch(Settings):
    """The values that test one finding. Whatever is not given is matched automatically."""

    analysis: str | None = Field(None, description="The analysis; by default the one that has the measure.")
    measure: str | None = Field(None, description="The measure that stands for the finding's.")
    where: dict[str, Texts] = Field(
        default_factory=dict, description='The levels to average, as in { condition = ["am30"], region = "left" }.'
    )
    factor: str | None = Field(
        None, description="The column whose levels are compared; by default group, hemisphere or condition."
    )
    levels: Annotated[list[Text], Field(min_length=2, max_length=2)] | None = Field(
        None, description="The two levels that stand for the finding's first and second, in that order."
    )
    skip: str | None = Field(None, min_length=1, description="The reason why this study cannot test the finding.")


class Replication(Settings):
    """The earlier findings that the study is compared with."""

    literature: bool = Field(True, description="Include the findings that come with entrainlab.")
    findings: Texts = Field(default_factory=list, description="Tables of your own findings, one to a row.")
    bound: float = Field(0.5, gt=0, description="The equivalence bound for predicted nulls, as Cohen's d.")
    groups: dict[str, Text] = Field(
        default_factory=dict, description='Your name for each group of the findings, as in { dyslexia = "poor" }.'
    )
    stimuli: dict[str, Texts] = Field(
        default_factory=dict,
        description='Your conditions with each stimulus of the findings, as in { "AM noise" = ["slow", "fast"] }.',
    )
    matches: dict[str, FindingMatch] = Field(default_factory=dict, description="Fixed matches, by the finding's id.")
