"""Numbers and tables as people read them, on screen and in spreadsheets."""

import io
import math
import re

import pandas as pd

from entrainlab.analyses.results.tables import as_plain_text
from entrainlab.analyses.stats.apa import apa_cell, apa_p
from entrainlab.dashboards.latex import write_tabular

FIGURE_FORMATS = ("svg", "pdf", "png")
TABLE_FORMATS = ("csv", "xlsx", "tex")
_MISSING = "–"


def format_number(value: float) -> str:
    """At least three significant digits, with a true minus sign."""
    if math.isnan(value):
        return _MISSING
    size = abs(value)
    text = f"{value:.0f}" if 99.95 <= size < 1e7 or size == 0 else f"{value:#.3g}"
    return text.replace("-", "−")


def format_p(p: float) -> str:
    """A p value in APA style."""
    if math.isnan(p):
        return _MISSING
    return apa_p(p).removeprefix("p ").removeprefix("= ")


def format_column(column: pd.Series) -> list[str]:
    """Each cell as text. Columns named ``p``, ``p (…)`` or ``p_…`` hold p values."""
    if pd.api.types.is_bool_dtype(column) or not pd.api.types.is_numeric_dtype(column):
        return [_MISSING if pd.isna(value) is True else str(value) for value in column]
    values = column.to_numpy(dtype=float, na_value=math.nan)
    if re.match(r"p($|_| \()", str(column.name)):
        return [format_p(value) for value in values]
    if apa_cell(str(column.name), 0.5):
        return [apa_cell(str(column.name), value) or _MISSING for value in values]
    if all(value.is_integer() and abs(value) < 1e9 for value in values if not math.isnan(value)):
        return [_MISSING if math.isnan(value) else f"{value:.0f}".replace("-", "−") for value in values]
    return [format_number(value) for value in values]


def format_table(table: pd.DataFrame) -> list[list[str]]:
    """Each column as text. The limits that follow a correlation or an effect size are rounded like it."""
    columns, estimate = [], ""
    for name, column in table.items():
        if not re.fullmatch(r"(95% )?CI (low|high)", str(name)):
            estimate = str(name)
        columns.append(format_column(column.rename(estimate) if apa_cell(estimate, 0.5) else column))
    return columns


def export_table(table: pd.DataFrame, format: str) -> bytes:
    """The contents of a CSV or XLSX file, at full precision, in which text is never a formula."""
    table = as_plain_text(table)
    if format == "csv":
        return table.to_csv(index=False).encode("utf-8-sig")
    # Excel's files cannot hold control characters.
    table = table.replace(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", regex=True)
    file = io.BytesIO()
    table.to_excel(file, index=False, engine="openpyxl")
    return file.getvalue()


def export_latex(table: pd.DataFrame, title: str = "", note: str = "") -> bytes:
    """The contents of a LaTeX file, with numbers rounded as on screen."""
    numeric = [pd.api.types.is_numeric_dtype(each) for each in table.dtypes]
    return write_tabular([str(name) for name in table], format_table(table), numeric, title, note).encode("ascii")


def file_name(title: str, format: str, simulated: bool = False) -> str:
    """A name for a download that is safe on any system."""
    words = re.findall(r"\w+", title.lower())
    return f"{'simulated-' if simulated else ''}{'-'.join(words)[:80] or 'entrainlab'}.{format}"
