"""Giving an empty-room recording the spatial cleaning of a session."""

import copy

import mne

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.channels import fold_channel
from entrainlab.analyses.signals.cleaning import maxwell, runs
from entrainlab.analyses.signals.cleaning.bad_channels import find_broken
from entrainlab.analyses.study.model import Study


def clean_like(
    noise: mne.io.BaseRaw, study: Study, recipe: runs.Recipe, info: mne.Info, pose: FloatArray | None
) -> mne.io.BaseRaw:
    """A cleaned copy of the MEG of ``noise``, like the run that had the head at ``pose`` and now has ``info``."""
    raw = noise.copy().pick(mne.pick_types(noise.info, meg=True, ref_meg=True, exclude=())).load_data()
    spelling = {fold_channel(name): name for name in info.ch_names}
    raw.rename_channels({name: spelling.get(fold_channel(name), name) for name in raw.ch_names})
    runs.mark_bad(raw, [*recipe.bads, *find_broken(raw)[0]])
    if pose is not None:
        raw.info["dev_head_t"] = mne.Transform("meg", "head", pose)
    if study.cleaning.maxwell:
        maxwell.require_unfiltered(raw.info)
        if raw.compensation_grade:
            raw.apply_gradient_compensation(0)
    if study.cleaning.detect_bad:
        runs.mark_bad(raw, list(runs.detect_bad(raw, study, recipe.origin, None, ())))
    still = study.model_copy(update={"cleaning": study.cleaning.model_copy(update={"movement": False})})
    raw = runs.rebuild(raw, still, recipe, None)
    electrodes = {info.ch_names[pick] for pick in mne.pick_types(info, eeg=True, exclude=())}
    for removal in (each for each in recipe.removals if each.channels[0] not in electrodes):
        if absent := [name for name in removal.channels if name not in raw.ch_names]:
            raise InputError(f"it lacks {listed(absent, most=4)}. Use an empty-room recording from the same system")
        runs.interpolate(raw, [name for name in raw.info["bads"] if name in removal.channels], recipe.origin)
        picks = [raw.ch_names.index(name) for name in removal.channels]
        raw[picks, :] = removal.apply(raw.get_data(picks))
        raw.info["projs"].extend(copy.deepcopy(removal.projectors))
    return raw
