"""The choice of a correction for many tests, and the words for it."""

from dataclasses import dataclass

from entrainlab.dashboards.views.view import Choices

_LABELS = {"holm": "Holm", "fdr": "FDR", "bonferroni": "Bonferroni", "none": "None"}
_NAMES = {"holm": "Holm's", "fdr": "Benjamini and Hochberg's", "bonferroni": "Bonferroni's"}


@dataclass(frozen=True)
class Correction:
    """``method`` is one that `adjust_p` knows."""

    method: str

    @property
    def column(self) -> dict[str, str]:
        """The heading of a column named ``adjusted``, which is left out where nothing is corrected."""
        return {} if self.method == "none" else {"adjusted": f"p ({_LABELS[self.method]})"}

    def describe(self, count: int, family: str) -> str:
        """A sentence on what the correction covers; ``family`` is such as ``tests in this table``."""
        if count < 2:
            return ""
        if self.method == "none":
            return f"The {count} {family} are not corrected for their number."
        return f"{_NAMES[self.method]} correction covers the {count} {family} only."


def choose_correction(choices: Choices, default: str) -> Correction:
    return Correction(choices.one("correction", "Correction", _LABELS, default))
