"""The three tests of a cell: ISC above zero, groups' contrasts, and Mantel tests against scores."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.pipelines.isc.cohort import Design, average_regions
from entrainlab.analyses.pipelines.isc.correlating import Cell, Correlations
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.stats.pairs import PairClusters, contrast_pairs, mantel_pairs, pairs_above_zero


@dataclass(frozen=True)
class Question:
    """One family of maps, over which p is corrected."""

    #: ``mean``, ``contrast`` or ``mantel``.
    test: str
    #: For each score of a Mantel test, or else just once: the contrast's name, and the score.
    contrasts: list[tuple[str, str]]
    unit: str
    run: Callable[..., PairClusters]

    def answer(
        self, maps: list[FloatArray], cell: Cell, design: Design, rows: Rows, adjacency: object = None
    ) -> PairClusters | None:
        """The outcome for Fisher z ``maps``, one (pairs, points) for each band; None, with a note, if it has none."""
        options = design.settings.model_dump(include={"permutations", "threshold_p"})
        rng = design.rng(*cell.keys.values(), self.test, self.contrasts[0][0] * (self.test != "mantel"))
        try:
            return self.run(maps, rng=rng, adjacency=adjacency, **options)
        except InputError as error:
            rows.warn(f"{listed(name for name, _ in self.contrasts)} could not be tested. {error}", **cell.keys)
            return None

    def report(self, observed: FloatArray) -> FloatArray:
        """The statistic as it is shown: a mean goes back from Fisher z to r."""
        return np.tanh(observed) if self.test == "mean" else observed


def list_questions(cell: Cell, design: Design, rows: Rows) -> Iterator[Question]:
    own = design.groups_of(cell)
    for group in design.groups:
        yield Question("mean", [(f"mean, {group}", "")], "", partial(pairs_above_zero, members=own == group))
    for group in design.groups[1:]:
        run = partial(contrast_pairs, first=own == design.groups[0], second=own == group)
        yield Question("contrast", [(f"{design.groups[0]} − {group}", "")], "t", run)
    strata = own if design.settings.within_groups else None
    scores = _choose_scores(cell, design, rows)
    if len(scores.columns):
        run = partial(mantel_pairs, scores=scores.to_numpy(), model=design.settings.mantel, strata=strata)
        yield Question("mantel", [(f"Mantel, {name}", name) for name in scores], "Spearman r", run)


def _choose_scores(cell: Cell, design: Design, rows: Rows) -> pd.DataFrame:
    """The scores that can be tested, so that one which cannot does not stop the others."""
    scores, own = design.scores.loc[cell.people].copy(), design.groups_of(cell)
    within = design.settings.within_groups
    if within:
        scores.loc[own == ""] = np.nan
    for name in design.scores:
        for participant in scores.index[scores[name].isna()]:
            lacking = "group" if pd.notna(design.scores.loc[participant, name]) else "score"
            rows.warn(f'Left out of the Mantel test of "{name}", for lack of a {lacking}.', participant=participant)
        varies = scores[name].groupby(own).nunique().max() if within else scores[name].nunique()
        if scores[name].count() < 4 or varies < 2:
            need = "four participants, and scores that differ" + " within a group" * within
            rows.warn(f'There is no Mantel test of "{name}": it needs {need}.', **cell.keys)
            scores = scores.drop(columns=name)
    return scores


def answer_regions(
    cell: Cell, bands: Mapping[str, Correlations], questions: list[Question], design: Design, rows: Rows
) -> None:
    """Add ``region_tests``. Each p is corrected over bands and scores, and over the two halves of the cortex."""
    means = [dict(average_regions(cell, found)) for found in bands.values()]
    maps = [np.column_stack(list(each.values())) for each in means]
    for question in questions:
        if not (found := question.answer(maps, cell, design, rows)):
            continue
        shape = (len(bands), len(question.contrasts), -1)
        values, p = question.report(found.observed).reshape(shape), found.p.reshape(shape)
        for band, score, region in np.argwhere(np.isfinite(values)):
            rows.add(
                "region_tests",
                **cell.keys | {"region": list(means[0])[region]},
                band=list(bands)[band],
                contrast=question.contrasts[score][0],
                statistic=question.unit or "r",
                value=float(values[band, score, region]),
                n=int(np.ravel(found.n)[score]),
                p=float(p[band, score, region]),
            )
