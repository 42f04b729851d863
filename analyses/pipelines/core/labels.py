"""Adding to result tables what the study file says of participants, conditions and regions."""

import pandas as pd

from entrainlab.analyses.pipelines.core.check import region_pairs
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.results.schema import WITH_FACTORS
from entrainlab.analyses.results.tables import conform


def label_table(name: str, table: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """A standard table with its group, factor, hemisphere and pair columns filled in."""
    study = plan.study
    table = conform(name, table, study.factors)
    if name not in WITH_FACTORS:
        return table
    lookups = {
        "group": ("participant", dict(plan.cohort.table[["participant", "group"]].to_numpy().tolist())),
        "hemisphere": ("region", {key: region.hemisphere for key, region in study.regions.items()}),
        "pair": ("region", region_pairs(study)),
    }
    for factor in study.factors:
        lookups[factor] = (
            "condition",
            {key: each.factors.get(factor) for key, each in study.conditions.items()},
        )
    for column, (key, values) in lookups.items():
        table[column] = table[key].map(values).astype(object).fillna(table[column]).astype(str)
    return table


def factor_levels(plan: Plan) -> dict[str, list[str]]:
    conditions = plan.study.conditions.values()
    return {
        factor: list(dict.fromkeys(each.factors[factor] for each in conditions if factor in each.factors))
        for factor in plan.study.factors
    }


def plan_rows(plan: Plan) -> Rows:
    """The exclusions and notes that are known before any sample is analysed."""
    rows = Rows()
    for participant, reason in plan.cohort.excluded.items():
        rows.exclude(f"Left out in the study file: {reason}", participant=participant)
    for recording, reason in plan.unreadable.items():
        tag = recording.condition
        keys = {"participant": recording.participant, "session": recording.session, "run": recording.run}
        rows.exclude(reason, condition=tag if tag in plan.study.conditions else "", **keys)
    for note in plan.cohort.notes:
        rows.warn(note)
    for entry in plan.entries:
        for note in entry.header.notes:
            rows.warn(note, participant=entry.recording.participant, **entry.keys)
        for note in entry.events.notes:
            rows.inform(note, participant=entry.recording.participant, **entry.keys)
    return rows
