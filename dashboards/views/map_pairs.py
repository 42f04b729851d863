"""A cluster's pairs of participants: their matrix, and their values against a score."""

import pandas as pd

from entrainlab.analyses.results.questions import pair_score
from entrainlab.analyses.results.schema import MAP_KEYS
from entrainlab.analyses.stats.design.matrices import MEMBERS, as_matrix
from entrainlab.dashboards.blocks import Block, Figure, Table
from entrainlab.dashboards.views import cells
from entrainlab.dashboards.views.cells import sentences
from entrainlab.dashboards.views.pair_figures import describe_drawn_pairs, plot_pair_matrix, plot_pair_scatter
from entrainlab.dashboards.views.view import Choices, Results

_SELECTED = "The cluster was selected for its effect, so this is descriptive and may overstate it."


def pair_blocks(results: Results, cluster: pd.Series, title: str, choices: Choices) -> list[Block]:
    """Nothing where the analysis stored no pairs for ``cluster``, a row of ``clusters``."""
    pairs = results.table("cluster_pairs")
    for key in (*MAP_KEYS, "cluster") if len(pairs) else ():
        pairs = pairs[pairs[key] == cluster[key]]
    if pairs.empty or pairs["value"].isna().all():
        return []
    people = cells.name_blanks(results, results.table("participants"))
    people = people[people["participant"].isin(pairs[MEMBERS].to_numpy().ravel())]
    scores = [each for each in people.select_dtypes("number") if people[each].nunique() > 1]
    tested = cluster.get("score") if cluster.get("score") in scores else None
    people = people.sort_values(tested, kind="stable") if tested else cells.in_order(results, people, ["participant"])
    people = cells.in_order(results, people, ["group"]).set_index("participant")
    matrix, label = as_matrix(pairs, list(people.index)), results.info(cluster["measure"]).label
    title = f"{title}, cluster {cluster['cluster']:.0f}"
    order = f"by group, then by rising {tested} from the top left" if tested else "by group"
    caption = f"Each tile is the mean in the cluster for one pair of the {len(people)} participants, ordered {order}."
    plot = plot_pair_matrix(results, matrix, people["group"], label)
    blocks: list[Block] = [Figure(f"{title}: pairs", plot, caption, half=True)]
    if scores:
        score = tested or choices.one("score", "Score", {each: each for each in scores}, _first_score(results, scores))
        plot = plot_pair_scatter(results, matrix, people, score, pair_score(results.record), label)
        caption = "Each point is a pair's mean in the cluster. The line is a least-squares fit to all pairs."
        caption = sentences(caption, describe_drawn_pairs(len(matrix)), _SELECTED)
        blocks.append(Figure(f"{title}: against {score}", plot, caption, half=True))
    caption = sentences("Plain means of the pairs' values.", _SELECTED)
    return [*blocks, Table(f"{title}: means of pairs", _summarise(results, pairs, people["group"]), caption)]


def _first_score(results: Results, scores: list[str]) -> str | None:
    return next((each for each in results.record.settings.get("scores") or () if each in scores), None)


def _summarise(results: Results, pairs: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    order = cells.levels(results, groups.to_frame(), "group")
    ranks = pd.concat([pairs[each].map(groups).map(order.index) for each in MEMBERS], axis=1)
    kinds = pairs["value"].groupby([ranks.min(axis=1), ranks.max(axis=1)]).agg(["count", "mean"])
    names = [order[a] if a == b else f"{order[a]} with {order[b]}" for a, b in kinds.index]
    return pd.DataFrame({"Groups": names, "Pairs": kinds["count"].to_numpy(), "Mean": kinds["mean"].to_numpy()})
