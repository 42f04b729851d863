"""What a view is made of. Pages, reports and notebooks all render these blocks; all their text is plain."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from entrainlab.dashboards.figures.geometry import Plot


@dataclass(frozen=True, eq=False)
class Figure:
    """``half`` figures stand two abreast where there is room."""

    title: str
    plot: Plot
    caption: str = ""
    half: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    """``data`` keeps full precision for downloads; numbers are rounded only when shown."""

    title: str
    data: pd.DataFrame
    caption: str = ""
    #: A word beside the title, such as "Exploratory".
    tag: str = ""


@dataclass(frozen=True)
class Sentence:
    """Running text."""

    text: str


@dataclass(frozen=True)
class Explanation:
    """Why something is missing, or what a reader has to bear in mind."""

    text: str
    level: Literal["info", "warning"] = "info"


@dataclass(frozen=True)
class Code:
    """Text to copy, shown with its spaces and line breaks as they are."""

    text: str


@dataclass(frozen=True)
class Counts:
    """A row of large numbers, by name."""

    counts: dict[str, int]


Block = Figure | Table | Sentence | Explanation | Code | Counts

SIMULATED_NOTICE = Explanation("Simulated data: these results say nothing about real people.", "warning")
