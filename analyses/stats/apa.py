"""Rows of the ``tests`` table as sentences in APA style."""

import math
from itertools import groupby
from typing import Any

import pandas as pd

ALPHA = 0.05
_ADJUSTMENTS = {"holm": "Holm", "bonferroni": "Bonferroni", "tukey": "Tukey", "fdr": "FDR"}
#: Statistics that cannot exceed 1 lose their leading zero.
_BOUNDED = ("r", "ρ", "ηp²", "rank-biserial r", "ε²", "W")
_STANDARDISED = ("d", "dz")


def apa_number(value: float, digits: int = 2, bounded: bool = False) -> str:
    text = f"{abs(value):.{digits}f}"
    return ("−" if value < 0 and float(text) else "") + (text.removeprefix("0") if bounded else text)


def apa_cell(heading: str, value: float) -> str | None:
    """A correlation or effect size, or its limit, as sentences give it; None under any other ``heading``."""
    name = heading.removesuffix(" low").removesuffix(" high")
    if name not in (*_BOUNDED, *_STANDARDISED) or name == "W" or not math.isfinite(value):
        return None
    return "< .01" if name == "ηp²" and value < 0.005 else apa_number(value, bounded=name in _BOUNDED)


def apa_p(p: float) -> str:
    """``p = .017``. A value just under the threshold never rounds up to it."""
    if p < 0.001:
        return "p < .001"
    if p > 0.999:
        return "p > .999"
    return "p < .05" if p < ALPHA <= round(p, 3) else f"p = {apa_number(p, 3, bounded=True)}"


def apa_statistic(row: Any) -> str:
    """``t(37) = 3.31, p = .002, d = 1.06, 95% CI [0.38, 1.73]`` for one row of ``tests``."""
    dfs = ", ".join(f"{round(df, 2):g}" for df in (row.df, row.df_den) if math.isfinite(df))
    name = f"{row.statistic_name}({dfs})" if dfs else row.statistic_name
    parts = [f"{name} = {apa_number(row.statistic, bounded=row.statistic_name in ('r', 'ρ'))}"]
    corrected = row.adjust in _ADJUSTMENTS and math.isfinite(row.p_adjusted)
    parts.append(f"{apa_p(row.p_adjusted)} ({_ADJUSTMENTS[row.adjust]})" if corrected else apa_p(row.p))
    bounded = row.effect_size_name in _BOUNDED
    if row.effect_size_name == "ηp²" and row.effect_size < 0.005:
        parts.append("ηp² < .01")
    elif math.isfinite(row.effect_size) and row.effect_size_name != row.statistic_name:
        parts.append(f"{row.effect_size_name} = {apa_number(row.effect_size, bounded=bounded)}")
    if math.isfinite(row.effect_ci_low) and math.isfinite(row.effect_ci_high):
        low, high = (apa_number(each, bounded=bounded) for each in (row.effect_ci_low, row.effect_ci_high))
        parts.append(f"95% CI [{low}, {high}]")
    return ", ".join(parts)


def apa_sentences(tests: pd.DataFrame) -> list[str]:
    """One sentence for each row that has a p value."""
    return [_sentence(row) for row in tests.itertuples() if math.isfinite(row.p)]


def apa_paragraphs(tests: pd.DataFrame) -> list[str]:
    """`apa_sentences` as running text. A cell with several rows is a paragraph, and is named only at its start."""
    tested = (row for row in tests.itertuples() if math.isfinite(row.p))
    cells = [list(rows) for _, rows in groupby(tested, key=lambda row: row.within)]
    if cells and all(len(rows) == 1 and rows[0].within for rows in cells):
        return [_paragraph([rows[0] for rows in cells])]
    return [_paragraph(rows) for rows in cells]


def _paragraph(rows: list[Any]) -> str:
    """A note that all rows share is said once, at the end."""
    shared = rows[0].note if len(rows) > 1 and all(row.note == rows[0].note for row in rows) else ""
    sentences = [
        _sentence(row, named=not place or row.within != rows[place - 1].within, noted=not shared)
        for place, row in enumerate(rows)
    ]
    return " ".join(sentences) + f" (For each: {shared}.)" * bool(shared)


def _sentence(row: Any, named: bool = True, noted: bool = True) -> str:
    significant = (row.p_adjusted if math.isfinite(row.p_adjusted) else row.p) < ALPHA
    verdict = "was significant" if significant else "was not significant"
    if row.model == "correlation":
        subject = f"the correlation with {row.effect}"
    elif row.model == "tost":
        subject, verdict = f"the difference {row.effect}", f"was {'' if significant else 'not '}shown to be negligible"
    elif row.kind == "trend":
        subject = f"the {row.effect}"
    elif " − " in row.effect:
        subject = f"the difference {row.effect}"
    elif ":" in row.effect:
        subject = f"the {row.effect.replace(':', ' × ')} interaction"
    else:
        subject = f"the effect of {row.effect}"
    subject += "," * (", " in row.effect)
    text = f"for {row.within}, {subject}" if row.within and named else subject
    note = f" ({row.note})" if row.note and noted else ""
    return f"{text[0].upper()}{text[1:]} {verdict}, {apa_statistic(row)}{note}."
