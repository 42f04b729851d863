"""What the user adds to an imported table: a study file without recordings, units, scales and rates."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast, get_args

import pandas as pd

from entrainlab.analyses.errors import InputError, listed, suggestion
from entrainlab.analyses.results.importing.names import find_rate, find_unit
from entrainlab.analyses.results.schema import MeasureInfo, Scale
from entrainlab.analyses.study.cells import fold, parse_number
from entrainlab.analyses.study.load import in_file, read_study_data
from entrainlab.analyses.study.model import Condition, Study
from entrainlab.analyses.study.validation import fold_key, validate

STUDY_KEYS = ("name", "seed", "simulated", "participants", "staircases", "composites", "tests", "replication")


def read_import_study(file: str | Path | None, table: Path, participants: Mapping[str, Any]) -> Study:
    """The study file, or an empty one, with the ``participants`` settings that are given in place of its own."""
    path, data = read_study_data(file) if file else (table, {})
    if others := [key for key in data if fold_key(key) not in STUDY_KEYS]:
        raise in_file(path, [f"{key}: not for an import. {suggestion(key, STUDY_KEYS)}" for key in others])
    data = {fold_key(key): value for key, value in data.items()}
    try:
        study = validate(Study, {"name": table.stem, "recordings": {"pattern": ""}} | data)
    except InputError as error:
        raise in_file(path, str(error).splitlines()) from None
    people = study.participants.model_copy(update={key: value for key, value in participants.items() if value})
    return study.model_copy(update={"file": path, "participants": people})


def assign_option(texts: Sequence[str], names: Sequence[str], flag: str) -> dict[str, str]:
    """The setting of each name, from texts that are ``SETTING`` for all or ``NAME=SETTING`` for one."""
    chosen = {name: text.strip() for text in texts if "=" not in text for name in names}
    for given, _, setting in (text.rpartition("=") for text in texts if "=" in text):
        found = [name for name in names if fold(name) == fold(given)]
        if not found:
            raise InputError(f'{flag} names "{given}", which the table lacks. {suggestion(given, names)}')
        chosen |= dict.fromkeys(found, setting.strip())
    return chosen


def set_units(rows: pd.DataFrame, units: Sequence[str]) -> pd.DataFrame:
    """The unit is the one given, else that of the table's column of units, else the end of the measure's name."""
    names = list(rows["measure"].unique())
    own = rows["unit"].mask(rows["unit"] == "", rows["measure"].map({name: find_unit(name) for name in names}))
    given = assign_option(units, names, "--unit")
    return rows.assign(unit=[given.get(name, unit) for name, unit in zip(rows["measure"], own, strict=True)])


def describe_measures(rows: pd.DataFrame, scales: Sequence[str], source: str) -> dict[str, MeasureInfo]:
    given = assign_option(scales, list(rows["measure"].unique()), "--scale")
    infos = {}
    for name, own in rows.groupby("measure", sort=False):
        units, negative = {fold(each) for each in own["unit"].unique()}, (own["value"] < 0).any()
        found = "signed" if negative else "ratio"
        scale = given.get(name, "db" if units == {"db"} else found).lower()
        if scale not in get_args(Scale):
            raise InputError(f'--scale is "{scale}", but must be one of {listed(get_args(Scale))}.')
        if scale == "ratio" and negative:
            raise InputError(f'{source}: "{name}" has negative values, so it is no ratio. Use --scale signed or db.')
        infos[name] = MeasureInfo(name, cast(Scale, scale), f"Imported from {source}.")
    return infos


def describe_conditions(rows: pd.DataFrame, factors: list[str], rates: Sequence[str]) -> dict[str, Condition]:
    """Each condition with its levels and its rate, which is given or else stands in its name."""
    names = [each for each in rows["condition"].unique() if each]
    given = assign_option(rates, names, "--rate")
    conditions = {}
    for name in names:
        own = rows.loc[rows["condition"] == name, factors]
        levels = {factor: own[factor].iloc[0] for factor in factors if own[factor].nunique() == 1}
        conditions[name] = Condition(rate=parse_rate(given[name]) if name in given else find_rate(name), factors=levels)
    return conditions


def parse_rate(text: str) -> float:
    rate = parse_number(text.lower().removesuffix("hz").strip(), ".")
    if rate is None or rate <= 0:
        raise InputError(f'--rate is "{text}", but must be a rate in Hz, such as 40 or CONDITION=4.5.')
    return rate
