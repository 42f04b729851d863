"""Which localizers an analysis needs, and what can be said of them before any sample is read."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import ceil, log2

import numpy as np

from entrainlab.analyses.arrays import BoolArray
from entrainlab.analyses.errors import suggestion
from entrainlab.analyses.pipelines.core.pipeline import Problem
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.study.localizer_settings import Localizer
from entrainlab.analyses.study.model import Study
from entrainlab.analyses.study.source_settings import Sphere
from entrainlab.analyses.study.trials import find_onsets


def _match(name: str, known: Iterable[str]) -> str | None:
    names = list(known)
    return name if name in names else next((each for each in names if each.casefold() == name.casefold()), None)


def list_localizers(study: Study) -> dict[str, list[str]]:
    """The regions that each localizer has to find."""
    wanted: dict[str, list[str]] = {}
    for name, region in study.regions.items():
        if region.localizer:
            wanted.setdefault(_match(region.localizer, study.localizers) or region.localizer, []).append(name)
    return wanted


def plan_localizer(whole: Plan, name: str) -> Plan | None:
    """The plan of a localizer's condition and no regions, or None if the study lacks the localizer or condition."""
    settings = whole.study.localizers.get(name)
    condition = settings and _match(settings.condition, whole.study.conditions)
    if not condition:
        return None
    update = {"conditions": {condition: whole.study.conditions[condition]}, "regions": {}}
    return replace(whole, study=whole.study.model_copy(update=update))


def omit_unfound(plan: Plan) -> Plan:
    """The plan without the regions that a localizer has yet to find."""
    regions = {name: region for name, region in plan.study.regions.items() if not region.localizer}
    return replace(plan, study=plan.study.model_copy(update={"regions": regions}))


def mirror_centre(sphere: Sphere, side: str) -> list[float]:
    x, y, z = sphere.centre
    return [-abs(x) if side == "left" else abs(x), y, z]


def select_in_sphere(sphere: Sphere, side: str, level: int) -> BoolArray:
    """(vertices,): those of one hemisphere that lie in the sphere, once that is mirrored to their side."""
    from entrainlab.analyses.cortex import load_cortex

    cortex = load_cortex(level)
    distances = np.linalg.norm(cortex.positions - mirror_centre(sphere, side), axis=1)
    return (distances <= sphere.radius) & (cortex.sides == side)


def explain_too_few(settings: Localizer, count: int) -> str | None:
    """Why ``count`` participants cannot give a significant cluster, if they cannot: the least p is 2 ** -count."""
    needed = max(2, ceil(-log2(settings.alpha)))
    if count >= needed:
        return None
    return f"a cluster cannot reach p ≤ {settings.alpha:g} with fewer than {needed} participants, and it has {count}"


def offer_sphere(name: str) -> str:
    return (
        "Give the region a `sphere` instead, such as sphere = { centre = [-50, -22, 7], radius = 15 } on the left, "
        f"or set localizers.{name}.fallback to one."
    )


def check_localizers(whole: Plan, study: Study) -> Iterator[Problem]:
    """Problems of the localizers that the regions of ``study``, which may be narrowed, need."""
    for name, regions in list_localizers(study).items():
        settings, plan = study.localizers.get(name), plan_localizer(whole, name)
        if settings is None:
            hint = suggestion(name, study.localizers) if study.localizers else f"Add a [localizers.{name}] table."
            yield Problem(f'regions.{regions[0]}.localizer: the study has no localizer "{name}". {hint}')
        elif plan is None:
            hint = suggestion(settings.condition, whole.study.conditions)
            yield Problem(f'localizers.{name}.condition: the study has no condition "{settings.condition}". {hint}')
        else:
            yield from _check_trials(plan, name, settings)
            yield from _check_spheres(study, name, {str(study.regions[each].hemisphere) for each in regions})


def _check_trials(plan: Plan, name: str, settings: Localizer) -> Iterator[Problem]:
    ((label, condition),), sources = plan.study.conditions.items(), plan.study.sources
    if condition.event is None:
        yield Problem(f"localizers.{name} averages trials from their onsets. Set conditions.{label}.event.")
        return
    people = {each.recording.participant for each in plan.entries_of(label) if find_onsets(each.events, condition, 0.0)}
    if people and (reason := explain_too_few(settings, len(people))):
        if settings.fallback:
            yield Problem(f"localizers.{name}: {reason}. Its fallback sphere will be used.", "warning")
        else:
            yield Problem(f"localizers.{name}: {reason}. {offer_sphere(name)}")
    noise = sources.baseline if sources.noise_kind == "baseline" else None
    if noise and noise[0] < settings.baseline[1] and settings.baseline[0] < noise[1]:
        yield Problem(
            f"sources.baseline overlaps localizers.{name}.baseline. The source model is then fitted to that window's "
            "noise, so noise alone is larger in the active one and clusters come too easily. Move sources.baseline "
            "earlier, or change sources.noise.",
            "warning",
        )


def _check_spheres(study: Study, name: str, sides: Iterable[str]) -> Iterator[Problem]:
    for key in ("near", "fallback"):
        sphere = getattr(study.localizers[name], key)
        for side in sorted(sides) if sphere else ():
            if not select_in_sphere(sphere, side, study.sources.level).any():
                yield Problem(
                    f"localizers.{name}.{key} holds no vertex of the {side} hemisphere. Give its centre in MNI mm, "
                    "widen its radius or raise sources.level."
                )
