"""The methods text of the source model and its regions."""

from contextlib import suppress

from entrainlab.analyses.cortex import VERTICES
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.pipelines.core.pipeline import Methods
from entrainlab.analyses.pipelines.core.plan import Plan
from entrainlab.analyses.pipelines.core.sensors import choose_sensor_types
from entrainlab.analyses.signals.sources.files import find_subject, has_surfaces
from entrainlab.analyses.study.model import Region
from entrainlab.analyses.study.source_settings import Sources

_MINIMUM_NORM = (
    "Hämäläinen, M. S., & Ilmoniemi, R. J. (1994). Interpreting magnetic fields of the brain: Minimum norm "
    "estimates. Medical & Biological Engineering & Computing, 32, 35–42."
)
_DSPM = (
    "Dale, A. M., et al. (2000). Dynamic statistical parametric mapping: Combining fMRI and MEG for "
    "high-resolution imaging of cortical activity. Neuron, 26, 55–67."
)
_SENSORS = {"mag": "magnetometers", "grad": "gradiometers", "eeg": "average-referenced EEG"}


def describe_sources(plan: Plan) -> Methods:
    """The models that the plan's regions need, if any."""
    regions = plan.study.regions.values()
    methods = Methods([])
    if any(not (each.channels or each.dipole) for each in regions):
        methods = describe_operator(plan, has_regions=True)
    if any(each.dipole for each in regions):
        methods.paragraphs.append(
            "Dipole signals came from a fixed spatial filter on the average-referenced EEG, in a four-shell sphere "
            "of 85 mm. It passed each tangential dipole with unit gain, blocked the other dipoles, and suppressed "
            "regional sources elsewhere in the brain."
        )
    return methods


def describe_operator(plan: Plan, has_regions: bool = False) -> Methods:
    """The inverse operator; an analysis of the whole cortex adds this to its own text."""
    settings, kinds = plan.study.sources, _list_anatomies(plan)
    used = dict.fromkeys(kind for each in plan.entries for kind in choose_sensor_types(settings, each.header))
    is_dspm = settings.method == "dspm"
    method = "dSPM (Dale et al., 2000)" if is_dspm else "minimum norm (Hämäläinen & Ilmoniemi, 1994)"
    sentences = [
        f"Sources were estimated from the {listed(_SENSORS[kind] for kind in used)} by {method}, assuming an SNR of "
        f"{settings.snr:g}, with an operator for each recording's head position."
    ]
    if settings.inverse:
        sentences = [f"Sources were estimated by {method} with ready inverse operators, at an SNR of {settings.snr:g}."]
    else:
        sentences += _describe_anatomy(settings, kinds)
        loose = f"Orientations on the cortex were {f'loose ({settings.loose:g})' if settings.loose else 'fixed'}. "
        depth = f"Depth weighting had the exponent {settings.depth:g}." if settings.depth else "Depth was not weighted."
        sentences += [("" if kinds == {"grid"} else loose) + depth, _describe_noise(settings)]
    if has_regions and kinds != {"grid"}:
        sentences.append(
            "A cortical source's signal was its current normal to the cortex, with signs aligned within the region."
        )
    if has_regions and ("grid" in kinds or settings.forward or settings.inverse):
        sentences.append(
            "For any source on a volume grid, it was the current along the main normal of the nearest template cortex."
        )
    return Methods([" ".join(sentences)], [_DSPM if is_dspm else _MINIMUM_NORM])


def _list_anatomies(plan: Plan) -> set[str]:
    kinds = set()
    for entry in plan.entries:
        with suppress(InputError):
            subject = find_subject(plan.study, entry.recording)
            kinds.add("template" if subject is None else "surface" if has_surfaces(subject) else "grid")
    return kinds


def _describe_anatomy(settings: Sources, kinds: set[str]) -> list[str]:
    if settings.forward:
        return ["Ready forward solutions were used."]
    count = f"{2 * VERTICES[settings.level]:,}"
    conductor = "a boundary-element model" if settings.bem or settings.head_model == "bem" else "a spherical conductor"
    placed = (
        "by the given coregistration"
        if settings.trans
        else "by a rigid fit to the digitised fiducials, or by its own coregistration where there were none"
    )
    texts = {
        "template": f"No individual MRI was used: {count} sources lay on the fsaverage cortex, placed {placed}, in "
        f"{conductor}.",
        "surface": f"The {count} sources lay on the points of the participant's white surface that FreeSurfer's "
        f"spherical registration matches to fsaverage, in {conductor}.",
        "grid": f"For anatomies without surfaces, sources lay on a {settings.grid:g} mm grid in a boundary-element "
        "model, with free orientation.",
    }
    return [text for kind, text in texts.items() if kind in kinds]


def _describe_noise(settings: Sources) -> str:
    if settings.noise_kind == "diagonal":
        return "Sensor noise was assumed to be independent (20 fT, 5 fT/cm and 0.2 µV)."
    if settings.noise_kind == "covariance":
        return "Ready noise covariances were used."
    origin = "an empty-room recording"
    if settings.noise_kind == "baseline" and settings.baseline:
        origin = f"{settings.baseline[0]:g} to {settings.baseline[1]:g} s from sound onset"
    return (
        f"The noise covariance came from {origin}, filtered and cleaned like the data, and was regularised by 10% of "
        "each sensor type's mean variance within the data's rank."
    )


def describe_source_region(name: str, region: Region, settings: Sources) -> str:
    if region.dipole:
        return f'Region "{name}" was a dipole at Talairach {_format_point(region.dipole)} mm.'
    if region.sphere:
        held = f"the sources within {region.sphere.radius:g} mm of MNI {_format_point(region.sphere.centre)}"
    elif region.label:
        named = (each if each.lower().endswith(".label") else f"{each} ({settings.atlas})" for each in region.label)
        held = f"the sources in {listed(named, most=40)}"
    elif region.vertices:
        held = f"the sources at {len(set(region.vertices))} of the template's {2 * VERTICES[settings.level]:,} vertices"
    else:
        held = f'the sources that the localizer "{region.localizer}" found in the {region.hemisphere} hemisphere'
    how = "averaged into one signal" if region.combine == "signals" else "kept as separate signals"
    return f'Region "{name}" held {held}, {how}.'


def _format_point(point: list[float]) -> str:
    return f"({', '.join(f'{each:g}' for each in point)})".replace("-", "−")
