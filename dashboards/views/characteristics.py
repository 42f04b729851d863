"""The table with which a paper describes its participants."""

from weakref import WeakKeyDictionary

import pandas as pd

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.stats.participant_table import describe_participants
from entrainlab.dashboards.blocks import Block, Explanation, Table
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.outcomes import drop_empty
from entrainlab.dashboards.views.view import Results

_SUMMARIES = {"n": "n", "mean": "Mean", "sd": "SD", "count": "Count", "percent": "%"}
_TESTS = {"statistic_name": "Test", "statistic": "Statistic", "df": "df", "df_den": "df₂", "p": "p", "p_fdr": "p (FDR)"}
_TESTS |= {"d": "d", "note": "Note"}
_made: WeakKeyDictionary[Results, list[Block]] = WeakKeyDictionary()


def characteristics(results: Results) -> list[Block]:
    """Each score and category by group. No choice changes it, so it is made once."""
    if results not in _made:
        _made[results] = _describe(results, results.table("participants"))
    return _made[results]


def _describe(results: Results, people: pd.DataFrame) -> list[Block]:
    if people.empty or set(people) <= {"participant", "group"}:
        return []
    groups = [each for each in cells.levels(results, people, "group") if each]
    try:
        table = describe_participants(people, groups=groups or None, seed=results.record.seed)
    except InputError as error:
        return [Explanation(f"The participants cannot be described. {error}", "warning")]
    names = {"variable": "Variable", "level": "Level"}
    for group in table.attrs["groups"]:
        names |= {f"{key}_{group}": f"{name} ({group})" if groups else name for key, name in _SUMMARIES.items()}
    names |= {key: name for key, name in _TESTS.items() if key in table}
    caption = cells.sentences(
        f"Everyone in the study{' who has a group' * bool(groups)}, analysed or not.",
        "Scores get t or F where every group passes the Shapiro–Wilk test, and else a rank test." * (len(groups) > 1),
    )
    shown = drop_empty(table[list(names)]).rename(columns=names)
    return [Table("Participants' characteristics", shown, caption)] if len(table) else []
