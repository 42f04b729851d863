"""A sweep's grid: reading it from the command line or the study file, and listing its combinations."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.load import parse_override, split_key
from entrainlab.analyses.study.validation import fold_key

#: The most runs in one sweep. At ten seconds each, they take most of a working day.
MOST_COMBINATIONS = 2048
_EXAMPLE = '-p "analyses.assr.epoch=[1, 2]"'
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)

Grid = dict[str, list[Any]]


def parse_axis(text: str) -> tuple[str, Any]:
    """``key=value`` as `parse_override` reads it, but in a list, words need no quotes and ``none`` is None."""
    key, value = parse_override(text)
    if not (isinstance(value, str) and text.partition("=")[2].strip().startswith("[")):
        return key, value
    items, depth = [""], 0
    for token in _TOKEN.findall(value[1:-1]):
        depth += (token in "[{") - (token in "]}")
        if token == "," and not depth:
            items.append("")
        else:
            items[-1] += token
    if depth or not value.endswith("]"):
        raise InputError(f'"{text}" has a bracket that is not closed. Put it all in quotes, as in {_EXAMPLE}.')
    return key, [parse_axis(f"{key}={item}")[1] for item in items if item.strip()]


def read_grid(table: Mapping[str, Any], where: str) -> Grid:
    """A grid with dotted keys, from one whose keys may also be nested tables. ``where`` names it in messages."""
    grid: Grid = {}
    for key, values in _flatten(table):
        if not isinstance(values, list | tuple) or not values:
            raise InputError(f"{where}: {key} needs a list of values, such as [1, 2], but is {values!r}.")
        if key in grid:
            raise InputError(f"{where}: {key} is given twice. Put all its values in one list.")
        if fold_key(split_key(key)[0]) in ("name", "sweep"):
            raise InputError(f"{where}: {key} changes no result, so it cannot be swept. Remove it.")
        grid[key] = [None if isinstance(each, str) and each.strip().lower() == "none" else each for each in values]
    count = math.prod(map(len, grid.values()))
    if count < 2:
        raise InputError(f"{where}: there is nothing to sweep. Give a setting several values, as in {_EXAMPLE}.")
    if count > MOST_COMBINATIONS:
        raise InputError(
            f"{where}: the grid has {count:,} combinations, and a sweep takes up to {MOST_COMBINATIONS:,}. Give fewer "
            "settings or values."
        )
    return grid


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        # At the top a quoted key is a whole path. Further in, it is one name that holds a dot.
        name = f'{prefix}"{key}"' if prefix and "." in key else prefix + key
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{name}.")
        else:
            yield name, value


def list_combinations(grid: Grid) -> list[dict[str, Any]]:
    """Every combination, with the last key changing fastest."""
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
