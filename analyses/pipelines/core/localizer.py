"""Regions from a localizer: a cluster test, across participants, of the evoked response against its baseline."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.cortex import load_cortex
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.pipelines.core.job import make_jobs
from entrainlab.analyses.pipelines.core.localizer_plan import (
    explain_too_few,
    list_localizers,
    mirror_centre,
    offer_sphere,
    plan_localizer,
    select_in_sphere,
)
from entrainlab.analyses.pipelines.core.localizer_response import Response, read_response
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.results.cache import Cache
from entrainlab.analyses.results.rows import Rows
from entrainlab.analyses.results.schema import MeasureInfo, TableInfo
from entrainlab.analyses.stats.clusters import Clusters, ClusterSearch, cluster_one_sample
from entrainlab.analyses.stats.clusters.engine import REFERENCE
from entrainlab.analyses.study.localizer_settings import Localizer
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.source_settings import Sphere

MEASURES = {
    "localizer": MeasureInfo(
        "Localizer",
        description="How much larger the evoked response is after the sound than before it, averaged over all "
        "participants. Source estimates spread, so a cluster is much wider than the cortex that responds.",
    )
}
TABLES = {
    "localizer_regions": TableInfo(
        "Regions from the localizer",
        "Coordinates are MNI mm, and a centre is the mean of its vertices. p belongs to the whole cluster. Vertex "
        "numbers can be given as a region's `vertices` to fix it for later runs.",
    )
}
#: A peak under this fraction of the other hemisphere's, or within this many mm of the midline, may be its spread.
_WEAK, _MIDLINE = 0.25, 20.0


@dataclass(frozen=True, eq=False)
class Found:
    """A region's vertices. Without a ``cluster`` they are those of the fallback sphere, for the ``reason`` given."""

    vertices: IntArray
    cluster: int | None = None
    peak: int | None = None
    p: float = np.nan
    reason: str = ""


@dataclass
class Localized:
    """A plan whose localizers have given way to vertices, and the record of how."""

    plan: Plan
    #: The cohort's rows, and each participant's for every localizer.
    rows: list[Rows | Mapping[str, Rows]] = field(default_factory=list)
    methods: list[Methods] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)


def localize(whole: Plan, plan: Plan, cache: Cache, run: Callable[..., dict[str, Response]]) -> Localized:
    """Find the regions of ``plan``, narrowed from ``whole``. ``run(jobs, step, *settings)`` works as `Analysis.map`."""
    done, regions = Localized(plan), dict(plan.study.regions)
    for name, wanted in list_localizers(plan.study).items():
        settings, own = plan.study.localizers[name], plan_localizer(whole, name)
        assert own is not None
        jobs = make_jobs(own, cache)
        responses = run(jobs, read_response, settings.baseline, settings.active, task="Localizer")
        test = _Test(own.study, name, responses)
        found = {each: test.find(each, str(regions[each].hemisphere)) for each in wanted}
        done.rows += [{key: each.rows for key, each in responses.items()}, test.tabulate(found)]
        done.methods.append(test.describe(found))
        done.inputs |= {path: mark for job in jobs for path, mark in job.inputs.items()}
        for key, each in found.items():
            regions[key] = regions[key].model_copy(update={"localizer": None, "vertices": each.vertices.tolist()})
    done.plan = replace(plan, study=plan.study.model_copy(update={"regions": regions}))
    return done


def choose_vertices(clusters: Clusters, rise: FloatArray, settings: Localizer, side: str, level: int) -> Found:
    """The chosen part of a hemisphere's strongest significant cluster; no vertices, and why, if there is none."""
    cortex, labels = load_cortex(level), clusters.labels[0]
    allowed = select_in_sphere(settings.near, side, level) if settings.near else cortex.sides == side
    table = clusters.table[clusters.table["cluster"].isin(labels[allowed])]
    if table.empty or table["p"].iloc[0] > settings.alpha:
        best = f" (the strongest has p = {table['p'].iloc[0]:.3g})" if len(table) else ""
        where = f"in the {side} hemisphere" + ("'s `near` sphere" if settings.near else "")
        return Found(np.zeros(0, dtype=int), reason=f"no cluster {where} has p ≤ {settings.alpha:g}{best}")
    number = int(table["cluster"].iloc[0])
    inside = allowed & (labels == number)
    peak = int(np.argmax(np.where(inside, rise, -np.inf)))
    if settings.keep:
        high = inside & (rise >= settings.keep * rise[peak])
        parts = ClusterSearch(cortex.adjacency(), 0.5, "greater").label(high.astype(float))[0]
        inside = parts == parts[peak]
    return Found(np.flatnonzero(inside), number, peak, float(table["p"].iloc[0]))


class _Test:
    """One localizer's test of the cohort. ``study`` holds its condition alone."""

    def __init__(self, study: Study, name: str, responses: Mapping[str, Response]) -> None:
        self.study, self.name, self.settings, self.responses = study, name, study.localizers[name], responses
        (self.condition,), self.cortex = study.conditions, load_cortex(study.sources.level)
        rises = [each.sizes[1] - each.sizes[0] for _, each in sorted(responses.items()) if each.sizes is not None]
        self.count, self.rise = len(rises), np.mean(rises, axis=0) if rises else np.zeros(0)
        self.too_few = explain_too_few(self.settings, self.count)
        self.clusters: Clusters | None = None
        if not self.too_few:
            self.clusters = cluster_one_sample(
                np.array(rises),
                self.cortex.adjacency(),
                rng=np.random.default_rng(study.seed),
                threshold_p=self.settings.threshold_p,
                tail="greater",
                permutations=self.settings.permutations,
            )

    def find(self, region: str, side: str) -> Found:
        reason = self.too_few or ""
        if self.clusters:
            found = choose_vertices(self.clusters, self.rise, self.settings, side, self.cortex.level)
            if found.cluster:
                return found
            reason = found.reason
        if self.settings.fallback:
            return Found(
                np.flatnonzero(select_in_sphere(self.settings.fallback, side, self.cortex.level)), reason=reason
            )
        left_out = [
            f"- sub-{participant}: {row['reason']}"
            for participant, each in self.responses.items()
            if each.sizes is None
            for row in each.rows.rows.get("exclusions", [])[-1:]
        ]
        message = f'{self.study.file.name}: localizer "{self.name}" cannot find region "{region}": {reason}.'
        raise InputError("\n".join([f"{message} {offer_sphere(self.name)}", *left_out[:10]]))

    def tabulate(self, found: Mapping[str, Found]) -> Rows:
        rows = Rows()
        if self.count:
            self._add_maps(rows)
        for region, each in found.items():
            if doubt := self._doubt(each):
                rows.warn(f'Region "{region}" {doubt}', region=region)
            peak = np.full(3, np.nan) if each.peak is None else self.cortex.positions[each.peak]
            points = {"centre": self.cortex.positions[each.vertices].mean(axis=0), "peak": peak}
            rows.add(
                "localizer_regions",
                region=region,
                hemisphere=str(self.cortex.sides[each.vertices[0]]),
                localizer=self.name,
                found_by="cluster" if each.cluster else "fallback sphere",
                n=self.count,
                cluster=float(each.cluster or np.nan),
                p=each.p,
                size=len(each.vertices),
                **{f"{key}_{axis}": at for key, point in points.items() for axis, at in zip("xyz", point, strict=True)},
                vertices=", ".join(map(str, each.vertices)),
            )
        return rows

    def _doubt(self, found: Found) -> str:
        if found.peak is None:
            return f'is the fallback sphere of localizer "{self.name}", and was not found in the data: {found.reason}.'
        other = self.rise[self.cortex.sides != self.cortex.sides[found.peak]].max()
        rise, x = self.rise[found.peak], abs(self.cortex.positions[found.peak, 0])
        if rise < _WEAK * other or (x < _MIDLINE and rise < other):
            return (
                f"may be the spread of the other hemisphere's response: its peak is {x:.0f} mm from the midline and "
                f"{rise / other:.0%} of the other's. Look at the localizer's map, or give the region a `sphere`."
            )
        return ""

    def _add_maps(self, rows: Rows) -> None:
        """The map holds the mean rise, whose peaks are steadier than those of t."""
        keys = {"measure": "localizer", "condition": self.condition, "space": "cortex"}
        keys["contrast"] = "active − baseline" + (f", {self.name}" if len(self.study.localizers) > 1 else "")
        places = pd.DataFrame(self.cortex.positions, columns=list("xyz"))
        places = places.assign(location=places.index.astype(str), hemisphere=self.cortex.sides, value=self.rise, **keys)
        maps = places.assign(unit=next(each.unit for each in self.responses.values() if each.trials), n=self.count)
        if self.clusters:
            labels, table = self.clusters.labels[0], self.clusters.table[["cluster", "size", "mass", "p"]]
            maps = maps.assign(
                cluster=np.where(labels, labels, np.nan), p=self.clusters.p[0], t=self.clusters.observed[0]
            )
            if len(table):
                peaks = places["value"].groupby(labels).idxmax()[table["cluster"]]
                peak_rows = table.join(places.loc[peaks].reset_index(drop=True))
                rows.add_frame("clusters", peak_rows.assign(alpha=self.settings.alpha))
        rows.add_frame("maps", maps)

    def describe(self, found: Mapping[str, Found]) -> Methods:
        sentences = self._describe_test() if self.clusters else []
        if names := [f'"{region}"' for region, each in found.items() if each.cluster]:
            near = (
                f" that reached {_describe_sphere(self.settings.near)}, inside that sphere"
                if self.settings.near
                else ""
            )
            part = "the whole of"
            if self.settings.keep:
                part = f"the connected vertices around the peak with at least {self.settings.keep:.0%} of its rise, in"
            sentences.append(
                f"For {listed(names)}, the region was {part} the hemisphere's strongest significant cluster{near}."
            )
        for region, each in found.items():
            if not each.cluster and self.settings.fallback:
                sphere = _describe_sphere(self.settings.fallback, str(self.cortex.sides[each.vertices[0]]))
                sentences.append(
                    f'The localizer did not find "{region}", as {each.reason}; it was the cortex {sphere}.'
                )
        return Methods([" ".join(sentences)], [REFERENCE] if self.clusters else [])

    def _describe_test(self) -> list[str]:
        assert self.clusters
        settings, flips = self.settings, len(self.clusters.null)
        trials = [each.trials for each in self.responses.values() if each.trials]
        active, baseline = (f"{a:g} to {b:g} s".replace("-", "−") for a, b in (settings.active, settings.baseline))
        centred = "" if self.study.preprocessing.highpass else ", each window less its own mean"
        patterns = f"all {flips + 1:,}" if flips + 1 == 2**self.count else f"{flips:,} random"
        return [
            f'As a localizer, the trials of "{self.condition}" (median {np.median(trials):g} per participant) were '
            f"averaged, and the root mean square of each source from {active} was compared with that from "
            f"{baseline}{centred}.",
            f"Over {self.count} participants, whatever their group, neighbouring vertices with a one-sided paired t "
            f"above {self.clusters.threshold[0]:.2f} (p < {settings.threshold_p:g}) formed clusters, whose summed t "
            f"was tested at p ≤ {settings.alpha:g} against the largest in {patterns} sign patterns (Maris & "
            "Oostenveld, 2007).",
        ]


def _describe_sphere(sphere: Sphere, side: str = "") -> str:
    x, y, z = mirror_centre(sphere, side)
    return f"within {sphere.radius:g} mm of MNI ({'' if side else '±'}{x:g}, {y:g}, {z:g})".replace("-", "−")
