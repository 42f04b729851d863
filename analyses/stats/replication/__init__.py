"""Testing earlier findings on a study's values. docs/replication.md gives the rules."""

from collections.abc import Sequence

import pandas as pd

from entrainlab.analyses.stats.replication.families import name_family, name_frequency
from entrainlab.analyses.stats.replication.matching import match_finding
from entrainlab.analyses.stats.replication.source import Source
from entrainlab.analyses.stats.replication.verdicts import judge_finding

_COPIED = ("id", "citation", "sample", "technique", "stimulus", "measure", "hemisphere", "first", "second", "direction")
_TEXTS = (*_COPIED, "frequency", "family", "match", "verdict", "p_verdict", "note")
_NUMBERS = (
    "original_rate",
    *("original_n1", "original_n2", "original_d", "original_ci_low", "original_ci_high", "n1", "n2", "d", "ci_low"),
    *("ci_high", "t", "df", "p", "bound", "p_bound", "bf10", "power", "n_for_80"),
)


def replication_table(findings: pd.DataFrame, sources: Sequence[Source], session: str | None = None) -> pd.DataFrame:
    """A verdict for each row of `read_findings`, from the analyses in ``sources``; by default in the first session.

    ``d`` and ``t`` are of ``first`` minus ``second``. ``p``, ``bf10``, ``power`` and ``n_for_80`` (per group) are
    one-sided for a predicted direction. ``p_bound`` tests that the effect is below ``bound``: the equivalence bound
    of a predicted null, or else the d at which the original had 33% power. ``note`` says why a finding is not
    testable, or who was left out.
    """
    rows = []
    for finding in findings.to_dict("records"):
        row = {name: finding[name] for name in _COPIED}
        row |= {f"original_{name}": finding[name] for name in ("rate", "n1", "n2", "d")}
        row |= {"frequency": name_frequency(finding), "family": name_family(finding)}
        rows.append(dict.fromkeys(_TEXTS, "") | row | judge_finding(finding, match_finding(finding, sources, session)))
    table = pd.DataFrame(rows, columns=[*_TEXTS, *_NUMBERS])
    return table.astype(dict.fromkeys(_TEXTS, str) | dict.fromkeys(_NUMBERS, float))
