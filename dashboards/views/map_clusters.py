"""The clusters of the maps on show: their pickers, their marks and their table of peaks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from entrainlab.analyses.results.schema import MAP_KEYS
from entrainlab.analyses.stats.apa import apa_p
from entrainlab.dashboards.blocks import Block, Explanation, Sentence, Table
from entrainlab.dashboards.views.cells import heading, varying, with_unit
from entrainlab.dashboards.views.view import Choices, Results

EXTENT = Explanation(
    "A cluster's p value is corrected, and belongs to the cluster as a whole. Its extent is not itself tested, so "
    "neither its border nor any one place in it is shown to have the effect."
)
_DISPLAYS = {"outline": "Outline them", "only": "Show only them", "plain": "Do not mark them"}
_ALL, _MOST_OPTIONS, _MOST_LISTED = "all", 30, 8
_ALPHA = 0.05
_KEYS = [*MAP_KEYS, "space"]


@dataclass(frozen=True, eq=False)
class Clusters:
    """Rows of the ``clusters`` table, by p value, each with a ``name``."""

    table: pd.DataFrame
    alpha: float
    display: str = "plain"
    #: The row that the ``cluster`` picker names.
    chosen: pd.Series | None = None

    @property
    def marked(self) -> pd.DataFrame:
        """The chosen cluster, or else the significant ones."""
        if self.chosen is not None:
            return self.table.loc[[self.chosen.name]]
        return self.table[self.table["p"] < self.alpha]


def read_clusters(results: Results) -> pd.DataFrame:
    """The ``clusters`` table with each test's ``alpha``, which is the analysis's where the test has none."""
    table, usual = results.table("clusters"), float(results.record.settings.get("alpha") or _ALPHA)
    return table.assign(alpha=table["alpha"].fillna(usual) if "alpha" in table else usual)


def rank_significant(results: Results) -> pd.DataFrame:
    """The significant clusters, the strongest first. That a mean is above zero is the least news, so it comes last."""
    table = read_clusters(results)
    table = table[table["p"] < table["alpha"]]
    order = np.lexsort([-table["mass"].abs(), table["p"], table["contrast"].str.match(r"mean($|, )")])
    return table.iloc[order].reset_index(drop=True)


def choose_clusters(results: Results, rows: pd.DataFrame, choices: Choices) -> Clusters:
    """The clusters of the maps that ``rows`` hold."""
    table = read_clusters(results).merge(rows[_KEYS].drop_duplicates(), on=_KEYS)
    table = table.iloc[np.lexsort([-table["mass"].abs(), table["p"]])].reset_index(drop=True)
    if table.empty:
        return Clusters(table, _ALPHA)
    alpha = float(table["alpha"].min())
    apart = varying(rows[_KEYS].drop_duplicates(), ["contrast", "condition", "region"])
    table["name"] = [", ".join([f"{row['cluster']:.0f}", *row[apart]]) for _, row in table.iterrows()]
    display = choices.one("clusters", "Significant clusters", _DISPLAYS)
    listed = table.head(max(_MOST_OPTIONS, (table["p"] < alpha).sum()))
    options = {row["name"]: f"{row['name']}: {_summarise(row)}" for _, row in listed.iterrows()}
    name = choices.one("cluster", "Cluster", {_ALL: "All significant clusters"} | options)
    chosen = None if name == _ALL else table[table["name"] == name].iloc[0]
    return Clusters(table, alpha, display, chosen)


def mark_clusters(rows: pd.DataFrame, clusters: Clusters) -> pd.DataFrame:
    """``rows`` with whether each is ``shown`` and ``outlined``, and the hover text of a ``peak``."""
    inside, peaks = np.zeros(len(rows), dtype=bool), np.full(len(rows), "", dtype=object)
    if clusters.display != "plain":
        for _, cluster in clusters.marked.iterrows():
            own = np.flatnonzero(rows["cluster"] == cluster["cluster"])
            own = own[(rows.iloc[own][_KEYS] == cluster[_KEYS]).all(axis=1)]
            inside[own] = True
            peak = own[rows["location"].iloc[own] == cluster["location"]]
            peaks[peak] = f"Peak of cluster {cluster['name']}: {_summarise(cluster)}"
    return rows.assign(shown=inside | (clusters.display != "only"), outlined=inside, peak=peaks)


def explain_marks(clusters: Clusters) -> str:
    """The caption's sentence on what is outlined."""
    if clusters.display == "plain":
        return ""
    level = f"{clusters.alpha:g}".removeprefix("0")
    if clusters.marked.empty:
        return f"No cluster has a corrected p < {level}."
    only = "coloured" if clusters.display == "only" else "outlined"
    if (chosen := clusters.chosen) is not None:
        verdict = "" if chosen["p"] < clusters.alpha else ", not significant"
        return f"Only cluster {chosen['name']} ({apa_p(chosen['p'])}{verdict}) is {only}; a white dot is its peak."
    return f"Only clusters with a corrected p < {level} are {only}; white dots are their peaks."


def cluster_blocks(clusters: Clusters, rows: pd.DataFrame, title: str) -> list[Block]:
    """The table of peaks, and the chosen cluster in detail."""
    if clusters.table.empty:
        return [Sentence("These maps have no clusters, so they describe the data and claim no effect.")]
    table, units = clusters.table, rows["unit"].unique()
    keys = [each for each in ("contrast", "condition", "region") if rows[each].nunique() > 1]
    names = {each: heading(each) for each in (*keys, "cluster", "label", "hemisphere", "size", "mass")}
    names |= {"p": "p (corrected)", "location": "Peak at", "x": "x (mm)", "y": "y (mm)", "z": "z (mm)"}
    names["value"] = with_unit("Peak value", units[0] if len(units) == 1 else "")
    spaces = {
        "cortex": "On the cortex, size counts vertices and coordinates are in MNI space.",
        "scalp": "On the scalp, size counts channels and coordinates are the head's: right, front and up.",
    }
    caption = " ".join(text for space, text in spaces.items() if (table["space"] == space).any())
    caption += " Mass is the sum, over the cluster, of the standardised statistic that clusters were formed on."
    listed = max(_MOST_LISTED, int((table["p"] < clusters.alpha).sum()))
    if len(table) > listed:
        caption += f" {len(table) - listed} weaker clusters, none significant, are only in the run's clusters table."
    table = table.head(listed).round(dict.fromkeys("xyz", 0))
    filled = [each for each in names if (table[each] != "").any()]
    peaks = Table(f"{title}: clusters and their peaks", table[filled].rename(columns=names), caption)
    return [EXTENT, peaks, *([] if clusters.chosen is None else describe_cluster(clusters.chosen))]


def describe_cluster(cluster: pd.Series) -> list[Block]:
    """What choosing a cluster adds to the page. ``cluster`` is its row of ``clusters``."""
    places = "vertices" if cluster["space"] == "cortex" else "channels"
    position = ", ".join(f"{round(cluster[each])}" for each in "xyz" if np.isfinite(cluster[each])).replace("-", "−")
    peak = f" Its peak is at ({position}) mm." if position else ""
    return [Sentence(f"Cluster {cluster['name']} ({_summarise(cluster)}) covers {cluster['size']:.0f} {places}.{peak}")]


def _summarise(cluster: pd.Series) -> str:
    where = cluster["label"] or (cluster["location"] if cluster["space"] == "scalp" else cluster["hemisphere"])
    return f"{where}{where and ', '}{apa_p(cluster['p'])}"
