"""The columns of the result tables, and the description of a measure. See docs/results.md."""

from dataclasses import dataclass
from typing import Literal

FORMAT_VERSION = 1

#: The columns that say whose value a row holds, and of what. A key that does not apply is empty text.
#: The conditions' factors follow ``condition``, one text column each.
KEYS = ("participant", "session", "group", "condition", "region", "hemisphere", "pair", "band", "measure")

#: The columns that tell one map from another. ``contrast`` says what its values are, such as "mean" or "a − b".
MAP_KEYS = ("measure", "session", "condition", "region", "band", "contrast")

#: Each standard table's columns. A table may hold more.
COLUMNS: dict[str, tuple[str, ...]] = {
    "measures": (*KEYS, "value", "unit", "n", "chance", "p"),
    "curves": (*KEYS, "axis", "x", "x_unit", "value", "unit", "chance"),
    "quality": (*KEYS, "value", "unit"),
    "exclusions": ("participant", "session", "run", "condition", "region", "channel", "reason"),
    "notes": ("participant", "session", "run", "condition", "region", "level", "message"),
    "participants": ("participant", "group"),
    "maps": (*MAP_KEYS, "space", "location", "hemisphere", "x", "y", "z", "value", "unit", "cluster", "p"),
    "clusters": (
        *MAP_KEYS,
        "space",
        "cluster",
        "size",
        "mass",
        "p",
        "location",
        "hemisphere",
        "x",
        "y",
        "z",
        "value",
        "label",
    ),
    "tests": (
        *("test", "model", "measure", "kind", "effect", "within", "statistic_name", "statistic", "df", "df_den"),
        *("p", "p_adjusted", "adjust", "estimate", "se", "ci_low", "ci_high", "effect_size_name", "effect_size"),
        *("effect_ci_low", "effect_ci_high", "bf10", "n", "note"),
    ),
}
#: Tables that also have a column for each factor.
WITH_FACTORS = ("measures", "curves", "quality")
NUMERIC_COLUMNS = frozenset(
    {"value", "n", "chance", "p", "x", "statistic", "df", "df_den", "p_adjusted", "estimate", "se", "ci_low", "ci_high"}
    | {"effect_size", "effect_ci_low", "effect_ci_high", "bf10", "y", "z", "cluster", "size", "mass"}
)
RESERVED_COLUMNS = frozenset(column for name in WITH_FACTORS for column in COLUMNS[name])

#: ``ratio``: never negative. ``db``: ten times the logarithm of a power ratio. ``signed``: may be
#: negative. ``circular``: an angle in degrees, which has no ordinary mean or t test.
Scale = Literal["ratio", "db", "signed", "circular"]


@dataclass(frozen=True)
class MeasureInfo:
    """What pages need to know of a ``measure`` value, so that they hold no knowledge of any analysis."""

    label: str
    scale: Scale = "signed"
    #: A sentence or two, shown beside results: what it is, and what limits its reading.
    description: str = ""
    #: Curves of this measure are drawn on a logarithmic value axis.
    log_axis: bool = False
    #: Values come from pairs of participants, so tests that take them to be independent are not valid.
    dependent: bool = False


@dataclass(frozen=True)
class TableInfo:
    """The heading of a table of an analysis's own, which pages and reports show as it is."""

    title: str
    caption: str = ""
