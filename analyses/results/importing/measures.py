"""From the cells of a lab's table to the rows of ``measures``."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.results.importing.columns import Layout
from entrainlab.analyses.results.importing.names import split_names
from entrainlab.analyses.results.schema import RESERVED_COLUMNS
from entrainlab.analyses.study.cells import as_text
from entrainlab.analyses.study.hemispheres import pair_names, split_side
from entrainlab.analyses.study.tables import find_decimal_marks, is_numeric, to_numbers, unify_spellings

_KEYS = ("session", "condition", "region", "hemisphere", "band", "measure", "unit")


@dataclass(frozen=True, eq=False)
class Measures:
    """One row for each row and column of values in the table."""

    rows: pd.DataFrame
    factors: list[str]
    #: In words, what each column of values, keys or factors became.
    roles: dict[str, str]


def stack_measures(layout: Layout, notes: list[str]) -> Measures:
    cells, path = layout.cells, layout.path
    marks = find_decimal_marks(cells)
    names = {column: _free_name(column, layout) for column in layout.factors}
    columns = {key: column for key, column in layout.keys.items() if key != "participant"}
    columns |= {name: column for column, name in names.items()}
    keys = pd.DataFrame({"participant": layout.people} | dict.fromkeys(_KEYS, ""))
    roles = {}
    for key, column in columns.items():
        keys[key] = unify_spellings(_to_levels(cells[column], layout, marks), path.name, notes, "level")
        levels = keys[key].unique()
        role = key if key in _KEYS else f'factor "{key}"' if key != column else "factor"
        roles[column] = f"{role}: {listed((each or '(empty)' for each in levels), most=5)}"
    stacked = []
    split = split_names(layout.values, layout.keys)
    several = len({parts["measure"] for parts in split.values()}) > 1
    for column, parts in split.items():
        roles[column] = ", ".join(f"{key} {level}" for key, level in parts.items())
        measure: pd.Series | str = parts["measure"]
        if "measure" in layout.keys:
            measure = keys["measure"] + f" {measure}" if several else keys["measure"].replace("", measure)
            roles[column] = ", ".join(["values", *roles[column].split(", ")[1:]])
        stacked.append(keys.assign(**(parts | {"measure": measure, "value": to_numbers(cells[column], path, marks)})))
    rows = pd.concat(stacked, ignore_index=True)
    if rows["value"].isna().all():
        raise InputError(f"{path} has no number in {listed(layout.values)}. Name another column with --value.")
    rows = _name_regions(rows, path.name, notes)
    rows, factors = _name_conditions(rows, list(names.values()))
    return Measures(rows, factors, roles)


def _free_name(column: str, layout: Layout) -> str:
    name = column
    while name in RESERVED_COLUMNS or name == "condition_level" or (name != column and name in layout.cells):
        name += "_factor"
    return name


def _to_levels(cells: pd.Series, layout: Layout, marks: set[str]) -> pd.Series:
    """Text, in which ``4`` and ``4.0`` are one level."""
    if is_numeric(cells):
        try:
            return to_numbers(cells, layout.path, marks).map(lambda value: "" if np.isnan(value) else as_text(value))
        except InputError:
            pass  # Numbers beside words, such as 4, 20 and rest, are levels as they stand.
    return cells.map(lambda cell: as_text(cell) if cell == cell else "")


def _name_regions(rows: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    """Give each side of a region a name of its own, its hemisphere and its pair."""
    places = rows[["region", "hemisphere"]].drop_duplicates()
    names, sides = [], {}
    for region, written in places.to_numpy():
        own, given = split_side(region)[0], split_side(written)[0]
        if own and given and own != given:
            raise InputError(
                f'{source}: the region "{region}" is given the hemisphere "{written}". Correct it; or, if that '
                'column means the ear, call it "ear".'
            )
        names.append(region if own and given else f"{given or written} {region}".strip())
        if given or own:
            sides[names[-1]] = given or own
    if not sides and (places["hemisphere"] != "").any():
        written = listed(places["hemisphere"].unique())
        notes.append(f"{source}: {written} name no side, so there is no lateralization. Write left and right.")
    places = places.assign(name=names)
    region = rows[["region", "hemisphere"]].merge(places, how="left")["name"]
    pairs = pair_names(sides) if len({split_side(name)[1] for name in sides}) < len(sides) else {}
    return rows.assign(
        region=region,
        hemisphere=region.map(lambda name: sides.get(name, "")),
        pair=region.map(lambda name: pairs.get(name, "")),
    )


def _follows(rows: pd.DataFrame, column: str, other: str) -> bool:
    return bool(rows.groupby(other)[column].nunique().max() == 1)


def _name_conditions(rows: pd.DataFrame, factors: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The condition combines all factors but those that follow from another key, as a lobe does from the region."""
    keys = ("condition", "region", "session", "band", "measure")
    parts = [name for name in factors if not any(_follows(rows, name, key) for key in keys)]
    if not parts:
        return rows, factors
    if rows["condition"].nunique() > 1:
        rows = rows.assign(condition_level=rows["condition"])
        parts, factors = ["condition_level", *parts], ["condition_level", *factors]
    combinations = rows[parts].drop_duplicates()
    names = [" / ".join(level or "none" for level in levels) for levels in combinations.to_numpy()]
    if len(set(names)) < len(names):
        names = [repr(tuple(levels)) for levels in combinations.to_numpy()]
    named = rows[parts].merge(combinations.assign(condition=names), how="left")
    return rows.assign(condition=named["condition"]), factors


def average_repeats(rows: pd.DataFrame, angles: list[str], notes: list[str]) -> pd.DataFrame:
    """One row per participant and cell. ``angles`` names the measures that are in degrees."""
    keys = [name for name in rows.columns if name != "value"]
    radians = np.radians(rows["value"])
    cells = rows.assign(sin=np.sin(radians), cos=np.cos(radians)).groupby(keys, sort=False)
    means = cells.mean().assign(n=cells.size()).reset_index()
    sin, cos = means.pop("sin"), means.pop("cos")
    repeated = means["n"] > 1
    if not repeated.any():
        return means.assign(n=np.nan)
    means["value"] = means["value"].mask(repeated & means["measure"].isin(angles), np.degrees(np.arctan2(sin, cos)))
    notes.append(
        f"{repeated.sum()} of {len(means)} cells had several rows (up to {means['n'].max()}), which were averaged "
        f"as trials, for {listed(means.loc[repeated, 'participant'].unique(), most=5)}. If they are not trials, "
        "add a column that tells them apart."
    )
    return means
