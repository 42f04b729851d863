"""Running a described test on one measure. Planned tests and the Groups page both come through here."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.schema import COLUMNS, NUMERIC_COLUMNS
from entrainlab.analyses.stats.design.comparisons import compare, relate
from entrainlab.analyses.stats.design.models import fit_anova, fit_mixed
from entrainlab.analyses.stats.design.permutations import permute, require_permutable
from entrainlab.analyses.stats.design.prepare import Design, Found, Sample, name_cell, prepare
from entrainlab.analyses.stats.significance import adjust_p
from entrainlab.analyses.study.planned import PlannedTest

_FITTERS = {"anova": fit_anova, "mixed": fit_mixed, "robust": fit_mixed, "correlation": relate}


@dataclass(frozen=True, eq=False)
class Outcome:
    #: The standard ``tests`` table.
    tests: pd.DataFrame
    #: Marginal means, and checks of the model's assumptions.
    means: pd.DataFrame = field(default_factory=pd.DataFrame)
    checks: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)


def run_test(test: PlannedTest, cohort: Sample, progress: Callable[[int, int], None] | None = None) -> Outcome:
    """Run ``test``, once for each cell of its ``by``. Raises `InputError` if no cell can be tested.

    A dependent measure is tested by permuting participants, or not at all.
    """
    if cohort.info.dependent:
        require_permutable(test, cohort)
    fit = permute if cohort.info.dependent else _FITTERS.get(test.model, compare)
    design = prepare(test, cohort)
    found, failures = Found(), []
    for cell, data in design.cells():
        part = Found()
        try:
            fit(design, data, part, progress)
        except InputError as error:
            failures.append((name_cell(cell), str(error)))
        else:
            found.absorb(part, cell)
    if not found.rows:
        raise InputError(failures[0][1] if failures else "There is nothing to test.")
    notes = [*design.notes, *found.notes, *(f"Not tested for {cell}: {why}" for cell, why in failures)]
    means, checks = (
        pd.concat(each, ignore_index=True) if each else pd.DataFrame() for each in (found.means, found.checks)
    )
    return Outcome(_tabulate(design, found), means, checks, list(dict.fromkeys(notes)))


def _tabulate(design: Design, found: Found) -> pd.DataFrame:
    test, rows = design.test, found.rows
    families: dict[str, list[dict]] = {}
    for row in rows:
        if family := row.get("family"):
            families.setdefault(family, []).append(row)
    for members in families.values():
        if len(members) > 1 and test.adjust != "none":
            for row, p in zip(members, adjust_p([row["p"] for row in members], test.adjust), strict=True):
                row.update(p_adjusted=p, adjust=test.adjust)
    shared = {"model": test.model, "measure": test.measure, "kind": "effect"}
    return pd.DataFrame(
        {
            column: [row.get(column, shared.get(column, float("nan") if numeric else "")) for row in rows]
            for column in COLUMNS["tests"]
            for numeric in [column in NUMERIC_COLUMNS]
        }
    ).astype({"n": float})
