"""The papers' stimuli, by file name."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.errors import InputError, suggestion
from entrainlab.analyses.sound import synthesis
from entrainlab.analyses.sound.audio import Sound


@dataclass(frozen=True)
class Recipe:
    """What may differ from the paper. None keeps the paper's value."""

    sfreq: int = 44_100
    duration: float | None = None
    rates: tuple[float, ...] | None = None
    carrier: synthesis.Carrier | None = None
    #: A recorded syllable for trains, in place of the synthetic /ba/.
    token: Sound | None = None
    seed: int = 0


Stimuli = Iterator[tuple[str, Sound]]


def _van_herck(recipe: Recipe, rng: np.random.Generator) -> Stimuli:
    noise = synthesis.make_noise(recipe.duration or 532.48, recipe.sfreq, rng, recipe.carrier or "speech")
    for rate in recipe.rates or (3.90625, 19.53125):
        label = f"{rate:g}" if recipe.rates else round(rate)
        yield f"sam{label}", synthesis.modulate_sinusoidally(noise, rate)
        yield f"puls{label}", synthesis.modulate_in_pulses(noise, rate)


def _lizarazu(recipe: Recipe, rng: np.random.Generator) -> Stimuli:
    durations = {2.0: 3.0, 5.0: 1.6, 30.0: 0.6}
    for rate in recipe.rates or durations:
        noise = synthesis.make_noise(
            recipe.duration or durations.get(rate, 3.0), recipe.sfreq, rng, recipe.carrier or "white"
        )
        yield f"am{rate:g}", synthesis.modulate_sinusoidally(noise, rate)
    yield "noise", synthesis.make_noise(recipe.duration or 0.6, recipe.sfreq, rng, recipe.carrier or "white")


def _momtaz(recipe: Recipe, rng: np.random.Generator) -> Stimuli:
    ba = recipe.token or synthesis.make_ba(recipe.sfreq)
    click = synthesis.make_click(ba.sfreq)
    # Equal energy a token gives trains of one rate an equal RMS level; the click has the higher peak.
    ba = Sound(ba.samples * np.linalg.norm(click.samples) / np.linalg.norm(ba.samples), ba.sfreq)
    rates = recipe.rates or (2.1, 3.3, 4.5, 8.5, 14.9)
    jittered = rates[len(rates) // 2]
    for rate, jitter in [*((rate, 0) for rate in rates), *((jittered, percent) for percent in (20, 40, 60, 80))]:
        duration = recipe.duration or 1000 / rate
        onsets = synthesis.train_onsets(duration, rate, jitter / 100, rng)
        for name, token in (("click", click), ("ba", ba)):
            yield (
                f"{name}_{rate:g}Hz" + f"_jitter{jitter}" * bool(jitter),
                synthesis.make_train(token, onsets, duration),
            )


PAPERS: dict[str, Callable[[Recipe, np.random.Generator], Stimuli]] = {
    "lizarazu": _lizarazu,
    "momtaz": _momtaz,
    "van-herck": _van_herck,
}


def make_stimuli(paper: str, recipe: Recipe) -> Stimuli:
    """Each of a paper's synthetic stimuli, with its name."""
    if paper.lower() not in PAPERS:
        raise InputError(f'"{paper}" has no synthetic stimuli. {suggestion(paper, PAPERS)}')
    if any(not 0 < rate < recipe.sfreq / 2 for rate in recipe.rates or ()):
        raise InputError(f"Rates must lie between 0 and half the sampling rate ({recipe.sfreq / 2:g} Hz).")
    return PAPERS[paper.lower()](recipe, np.random.default_rng(recipe.seed))
