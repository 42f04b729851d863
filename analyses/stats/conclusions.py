"""What rows of a ``tests`` table conclude, and how that differs between analyses of the same data."""

import numpy as np
import pandas as pd

from entrainlab.analyses.stats.apa import ALPHA

#: The columns that name a row. ``repeat`` counts rows that are otherwise named alike.
ROW_KEYS = ["test", "kind", "effect", "within", "repeat"]
SAME, CHANGED, REVERSED, UNMATCHED = "same", "changed", "reversed", "unmatched"
#: The ``size_name`` of an effect that is in the measure's own unit.
ESTIMATE = "estimate"


def draw_conclusions(tests: pd.DataFrame) -> pd.DataFrame:
    """Each row that has a p value, with `ROW_KEYS`, its ``size`` between ``low`` and ``high``, and its ``conclusion``.

    The size is the standardised effect where there is one, else the estimate, else the statistic. ``p`` is corrected
    where the test was, and ``significant`` is p < .05.
    """
    rows = tests[np.isfinite(tests["p"].astype(float))].reset_index(drop=True)
    standard, estimated = rows["effect_size"].notna(), rows["estimate"].notna()
    p = rows["p_adjusted"].fillna(rows["p"])
    significant, equivalence = p < ALPHA, rows["model"] == "tost"
    words = np.where(equivalence, "equivalent", "significant").astype(object)
    denials = np.where(equivalence, "not shown equivalent", "not significant").astype(object)
    return rows[[*ROW_KEYS[:-1], "model", "measure", "n"]].assign(
        repeat=rows.groupby(ROW_KEYS[:-1]).cumcount(),
        size_name=rows["effect_size_name"].where(standard, rows["statistic_name"].mask(estimated, ESTIMATE)),
        size=rows["effect_size"].fillna(rows["estimate"]).fillna(rows["statistic"]),
        low=rows["effect_ci_low"].where(standard, rows["ci_low"]),
        high=rows["effect_ci_high"].where(standard, rows["ci_high"]),
        p=p,
        corrected=rows["p_adjusted"].notna(),
        significant=significant,
        conclusion=np.where(significant, words, denials),
    )


def compare_conclusions(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Two ``tests`` tables matched by `ROW_KEYS`: `draw_conclusions`' columns with _1 and _2, and the ``change``.

    A row is ``reversed`` if it is significant in both with opposite signs. Those that differ come first.
    """
    one, two = (draw_conclusions(each).reset_index(names="place") for each in (first, second))
    both = one.merge(two, how="outer", on=ROW_KEYS, suffixes=("_1", "_2"))
    opposite = (both["conclusion_1"] == "significant") & (both["size_1"] * both["size_2"] < 0)
    cases = [both["p_1"].isna() | both["p_2"].isna(), both["conclusion_1"] != both["conclusion_2"], opposite]
    both["change"] = np.select(cases, [UNMATCHED, CHANGED, REVERSED], SAME)
    both["rank"] = both["change"].map({REVERSED: 0, CHANGED: 1, UNMATCHED: 2, SAME: 3})
    order = ["rank", "place_1", "place_2"]
    return both.sort_values(order).drop(columns=order).reset_index(drop=True)


def summarise_specifications(conclusions: pd.DataFrame) -> dict[str, float]:
    """Describe one effect over specifications, a row of `draw_conclusions` each. This is no test."""
    size, significant = conclusions["size"], conclusions["significant"].astype(bool)
    return {
        "count": len(size),
        "significant": int(significant.sum()),
        "share": significant.mean(),
        "positive": int((significant & (size > 0)).sum()),
        "negative": int((significant & (size < 0)).sum()),
        "median": size.median(),
        "lowest": size.min(),
        "highest": size.max(),
    }
