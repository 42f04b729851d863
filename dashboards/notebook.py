"""Showing the pages' figures and tables in a notebook."""

import os
from collections.abc import Iterable

import pandas as pd
from IPython.display import HTML, display

from entrainlab.analyses.results.record import NO_FIGURES
from entrainlab.dashboards.blocks import Block, Explanation, Figure, Sentence, Table
from entrainlab.dashboards.figures.static import block_html
from entrainlab.dashboards.views import curve_blocks, group_blocks, map_blocks, overview_blocks, planned_blocks

__all__ = [
    "curve_blocks",
    "group_blocks",
    "map_blocks",
    "overview_blocks",
    "planned_blocks",
    "show",
    "show_table",
    "show_text",
    "show_warnings",
]


def show(blocks: Iterable[Block]) -> None:
    for block in blocks:
        if isinstance(block, Figure) and os.environ.get(NO_FIGURES):
            display(HTML(block_html(Explanation(f"Not drawn, to save time: {block.title}."))))
        else:
            display(HTML(block_html(block)))


def show_table(table: pd.DataFrame, title: str) -> None:
    show([Table(title, table)])


def show_text(paragraphs: Iterable[str]) -> None:
    show(Sentence(paragraph) for paragraph in paragraphs)


def show_warnings(messages: Iterable[str]) -> None:
    show(Explanation(message, "warning") for message in messages)
