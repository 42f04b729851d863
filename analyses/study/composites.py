"""Composite scores: the mean of several z scores."""

import pandas as pd

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.study.cells import fold
from entrainlab.analyses.study.score_settings import Composite
from entrainlab.analyses.study.tables import find_column


def compute_composite(
    name: str, settings: Composite, scores: pd.DataFrame, reference: list[str], notes: list[str]
) -> pd.Series:
    """One value for each row of ``scores``, which is indexed by id. The ids in ``reference`` set the scale."""
    reverse = {fold(each) for each in settings.reverse}
    parts = {}
    for given in settings.scores:
        column = scores[find_column(scores, given, f"composites.{name}: the table of scores")]
        where = f'composites.{name}: "{column.name}"'
        if not pd.api.types.is_float_dtype(column):
            raise InputError(f"{where} holds text such as {listed(column.dropna().unique(), most=3)}, not numbers.")
        norm = column[reference].dropna()
        if norm.nunique() < 2:
            raise InputError(
                f"{where} does not vary over the {len(norm)} reference participants who have it, so it has no "
                "z score. Remove it from scores."
            )
        parts[given] = (-1 if fold(given) in reverse else 1) * (column - norm.mean()) / norm.std(ddof=1)
    z = pd.DataFrame(parts)
    counts, needed = z.count(axis=1), settings.min_scores or len(parts)
    if lacking := list(z.index[counts < needed]):
        notes.append(f'No composite "{name}", which needs {needed} of its scores, for {listed(lacking, most=50)}.')
    if partial := list(z.index[(counts >= needed) & (counts < len(parts))]):
        notes.append(f'The composite "{name}" rests on only some of its scores for {listed(partial, most=50)}.')
    return z.mean(axis=1).where(counts >= needed)


def describe_composite(name: str, settings: Composite, control: str) -> str:
    """Sentences for the methods."""
    whose = "the included participants" if settings.reference == "all" else f'the group "{control}"'
    reverse = f", with the sign of {listed(settings.reverse, most=100)} reversed" if settings.reverse else ""
    fewest = settings.min_scores or len(settings.scores)
    rule = "all of its scores" if fewest == len(settings.scores) else f"at least {fewest} of its scores"
    return (
        f'The composite "{name}" was the mean of the z scores of {listed(settings.scores, most=100)}{reverse}. '
        f"It used the mean and sample SD of {whose}, and was computed for participants with {rule}."
    )
