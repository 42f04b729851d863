"""Putting an imported table, its participants and its planned tests together as a run."""

import platform
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from entrainlab import __version__
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.results.cache import fingerprints
from entrainlab.analyses.results.importing import options
from entrainlab.analyses.results.importing.columns import Layout, read_layout
from entrainlab.analyses.results.importing.measures import average_repeats, stack_measures
from entrainlab.analyses.results.questions import answer_questions
from entrainlab.analyses.results.record import AnalysisRecord
from entrainlab.analyses.results.run import Run, read_run
from entrainlab.analyses.results.schema import TableInfo
from entrainlab.analyses.results.store import new_run, write_analysis
from entrainlab.analyses.study.cells import fold, is_missing
from entrainlab.analyses.study.findings import read_findings
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.participants import Cohort, read_participants
from entrainlab.analyses.study.scores import Source

ANALYSIS = "imported"
Names = str | Sequence[str] | None


def import_table(
    table: str | Path,
    *,
    participant: str | None = None,
    group: str | None = None,
    value: Names = None,
    name: str | None = None,
    results: str | Path | None = None,
    control: str | None = None,
    participants: str | Path | None = None,
    behaviour: str | Path | Sequence[str | Path] | None = None,
    scores: Names = None,
    measure: str | None = None,
    region: str | None = None,
    session: str | None = None,
    unit: Names = None,
    scale: Names = None,
    rate: float | Names = None,
    study: str | Path | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Run:
    """Write a long or wide table as a run whose one analysis is ``imported``.

    The arguments are the flags of ``entrainlab import``; one that may be repeated there takes a list.
    The run's table ``columns`` says how each column was understood.
    """
    path = _absolute(table)
    given = {"group": group, "control": control, "table": participants and str(_absolute(participants))}
    given_files = {"behaviour": [str(_absolute(each)) for each in _as_list(behaviour)]}
    settings = options.read_import_study(study, path, given | given_files)
    notes: list[str] = []
    named = {"participant": participant, "group": settings.participants.group}
    named |= {"measure": measure, "region": region, "session": session}
    layout = read_layout(path, named, _as_list(value), _as_list(scores), notes)
    stacked = stack_measures(layout, notes)
    rows = options.set_units(stacked.rows.dropna(subset="value"), _as_list(unit))
    rates = _as_list(rate)
    if rates and (rows["condition"] == "").all():
        rows = rows.assign(condition=f"{options.parse_rate(rates[-1]):g} Hz")
    infos = options.describe_measures(rows, _as_list(scale), path.name)
    rows = average_repeats(rows, [key for key, info in infos.items() if info.scale == "circular"], notes)
    settings = settings.model_copy(update={"conditions": options.describe_conditions(rows, stacked.factors, rates)})
    cohort = read_participants(settings, list(layout.people.unique()), _collect_details(layout))
    notes += [note.replace("the recordings", path.name).replace("recordings", "measures") for note in cohort.notes]
    findings = read_findings(settings.replication, settings.file.parent, notes)
    tables = _make_tables(rows, cohort, notes)
    tables["columns"] = _describe_columns(layout, stacked.roles, settings)
    tables["findings"] = findings
    record = _make_record(path, settings, cohort, averaged=rows["n"].notna().any()).model_copy(
        update={
            "settings": {"table": path.name, "value": layout.values} | layout.keys,
            "factors": {factor: list(rows[factor].unique()) for factor in stacked.factors},
            "measures": infos,
        }
    )
    with new_run(_absolute(results) if results else path.parent / "results", name) as run:
        write_analysis(run.folder / ANALYSIS, record, tables | answer_questions(record, tables, progress))
    return read_run(run.folder)


def _absolute(path: str | Path) -> Path:
    return Path(path).expanduser().absolute()


def _as_list(given: str | Path | float | Sequence[str | Path] | None) -> list[str]:
    return [str(given)] if isinstance(given, str | Path | int | float) else [str(each) for each in given or ()]


def _collect_details(layout: Layout) -> Source:
    """Each participant's first row, with its gaps filled from their others."""
    people = layout.people.drop_duplicates()
    cells = layout.cells[layout.details]
    first = cells.mask(cells.map(is_missing).astype(bool)).groupby(layout.people).first().reindex(people)
    return Source(layout.path, people, first.astype(object).where(first.notna(), "").set_axis(people.index))


def _make_tables(rows: pd.DataFrame, cohort: Cohort, notes: list[str]) -> dict[str, pd.DataFrame]:
    people = cohort.table
    measured = set(rows["participant"])
    reasons = {each: "The table has no value." for each in people["participant"] if each not in measured}
    reasons |= cohort.excluded
    rows = rows[~rows["participant"].isin(list(reasons))]
    if rows.empty:
        raise InputError(f"No values are left without {listed(cohort.excluded)}. Shorten participants.exclude.")
    return {
        "measures": rows.assign(group=rows["participant"].map(people.set_index("participant")["group"])),
        "participants": people,
        "exclusions": pd.DataFrame({"participant": list(reasons), "reason": list(reasons.values())}),
        "notes": pd.DataFrame({"message": notes}).assign(level="warning"),
    }


def _describe_columns(layout: Layout, roles: dict[str, str], study: Study) -> pd.DataFrame:
    roles = roles | {name: f"ignored: {reason}" for name, reason in layout.ignored.items()}
    roles[layout.keys["participant"]] = f"participant: {listed(layout.people.unique(), most=3)}"
    for name in layout.details:
        own = "group" if fold(name) == fold(study.participants.group or "group") else "score"
        roles[name] = f"{roles[name]}; also a {own}" if name in roles else own
    return pd.DataFrame({"column": list(layout.cells.columns), "read as": [roles[each] for each in layout.cells]})


def _make_record(path: Path, study: Study, cohort: Cohort, *, averaged: bool) -> AnalysisRecord:
    method = f"The measures were computed elsewhere and imported from {path.name}."
    method += " A participant's repeated values in one cell were averaged." if averaged else ""
    files = [study.file, *cohort.files, *map(study.path, study.replication.findings)]
    return AnalysisRecord(
        analysis=ANALYSIS,
        title="Imported measures",
        created=datetime.now(UTC).isoformat(timespec="microseconds"),
        study=study.model_dump(mode="json", include={*options.STUDY_KEYS, "conditions"}),
        seed=study.seed,
        simulated=study.simulated,
        groups=cohort.groups,
        tables={"columns": TableInfo("Imported columns", f"How each column of {path.name} was understood.")},
        methods=[each for each in (method, " ".join(cohort.methods)) if each],
        inputs=fingerprints(files, study.file.parent),
        versions={"entrainlab": __version__, "python": platform.python_version()}
        | {name: version(name) for name in ("numpy", "scipy", "pandas")},
    )
