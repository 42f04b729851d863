"""A statistical test as a description: planned in the study file, or put together on a page."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from entrainlab.analyses.study.settings import AnyCase, Settings, Text, Texts

Model = Literal["anova", "mixed", "robust", "t", "welch", "rank", "tost", "correlation"]
Adjustment = Literal["holm", "bonferroni", "tukey", "fdr", "none"]


class PlannedTest(Settings):
    """Whatever is neither a factor nor in ``by`` is first averaged within each participant."""

    measure: str = Field(description="The measure to test.")
    analysis: str | None = Field(None, description="Its analysis; by default each that has the measure.")
    model: Annotated[Model, AnyCase] = Field(
        "anova", description="One of anova, mixed, robust, t, welch, rank, tost and correlation."
    )
    where: dict[str, Texts] = Field(
        default_factory=dict, description='The levels to keep, as in { condition = ["sam4"], session = "T0" }.'
    )
    by: Texts = Field(default_factory=list, description="Repeat the test for each level of these columns.")
    within: Texts = Field(default_factory=list, description="Factors that vary within participants.")
    between: Texts | None = Field(
        None, description="Factors that vary between participants; by default `group`, if there are several."
    )
    covariates: Texts = Field(
        default_factory=list, description="Scores to control for, in mixed models and correlations."
    )
    lateralization: bool = Field(False, description="Test the lateralization index of each left and right pair.")
    transform: Annotated[Literal["sqrt", "log"] | None, AnyCase] = Field(None, description="sqrt or log of the values.")
    levels: Annotated[list[Text], Field(min_length=2, max_length=2)] | None = Field(
        None, description="The two levels to compare: the first minus the second."
    )
    against: float | Literal["chance"] | None = Field(
        None, description="The value of a test with no factor (by default 0), or `chance` for each participant's own."
    )
    alternative: Annotated[Literal["two-sided", "greater", "less"], AnyCase] = Field(
        "two-sided", description="The predicted sign of a difference or correlation: two-sided, greater or less."
    )
    bound: float = Field(0.5, gt=0, description="The equivalence bound of tost, as Cohen's d.")
    posthoc: Texts = Field(
        default_factory=list, description="Factors whose levels are compared in pairs; `a | b` compares a at each b."
    )
    trends: Texts = Field(default_factory=list, description="Factors with a linear trend in a mixed model, as `a | b`.")
    adjust: Annotated[Adjustment, AnyCase] = Field(
        "holm", description="Correction of post hocs and of repeated tests: holm, bonferroni, tukey, fdr or none."
    )
    scores: Texts = Field(default_factory=list, description="The behavioural scores to correlate with.")
    method: Annotated[Literal["pearson", "spearman"], AnyCase] = Field("pearson", description="pearson or spearman.")
    bootstrap: int = Field(1000, ge=0, le=100_000, description="Parametric bootstraps of a robust model.")
    exclude: Texts = Field(default_factory=list, description="Participants to leave out of this test.")

    @model_validator(mode="after")
    def _parts_fit_the_model(self) -> Self:
        mixed = ("mixed", "robust")
        fitting = {
            "covariates": (*mixed, "correlation"),
            "posthoc": (*mixed, "anova"),
            "trends": mixed,
            "scores": ("correlation",),
            "levels": ("t", "welch", "rank", "tost"),
            "against": ("t", "welch", "rank", "tost"),
        }
        for key, models in fitting.items():
            if getattr(self, key) and self.model not in models:
                raise ValueError(f"{key} is for the models {', '.join(models)}, not for {self.model}")
        if self.alternative != "two-sided" and self.model in (*mixed, "anova", "tost"):
            raise ValueError(f"{self.model} has no one-sided form, so remove alternative")
        if self.adjust == "tukey" and self.model not in mixed:
            raise ValueError("tukey needs a mixed or robust model")
        if self.model == "correlation" and not self.scores:
            raise ValueError("a correlation needs scores")
        return self
