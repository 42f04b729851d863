"""The features of a trial's sound. None has a delay, so a lag against one is the brain's alone."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.pipelines.core.trials import load_envelope
from entrainlab.analyses.pipelines.trf.settings import Modelling
from entrainlab.analyses.results.cache import fingerprint
from entrainlab.analyses.sound.audio import read_sound
from entrainlab.analyses.study.presentations import Presentation


def list_columns(settings: Modelling) -> list[tuple[str, str]]:
    """Each column's feature, and its own name."""
    bands = [f"spectrogram band {number}" for number in range(1, settings.spectrogram_bands + 1)]
    return [(each, name) for each in settings.features for name in (bands if each == "spectrogram" else [each])]


def load_features(presentation: Presentation, samples: int, settings: Modelling) -> FloatArray:
    """(samples, columns) over the analysed part of the sound."""
    first, parts = round(presentation.start * settings.sfreq), []
    for feature in settings.features:
        whole = _load_whole(presentation, feature, settings)
        # Rounding may leave a feature a sample short.
        parts.append(np.pad(whole, ((0, 2), (0, 0)), mode="edge")[first : first + samples])
    features = np.hstack(parts)
    if not np.ptp(features) > 0 or (np.ptp(features, axis=0) <= 1e-6 * np.abs(features).max()).all():
        raise InputError(f"the {settings.features[0]} of {Path(presentation.file or '').name} is constant")
    return features


def _load_whole(presentation: Presentation, feature: str, settings: Modelling) -> FloatArray:
    if feature == "spectrogram":
        file = presentation.file
        assert file is not None
        return _spectrogram(file, fingerprint(file), presentation.channel, settings.sfreq, settings.spectrogram_bands)
    envelope = load_envelope(presentation, settings.sfreq, settings.envelope)[:, None]
    # A central difference, since a one-sided one would move every latency by half a sample.
    return envelope if feature == "envelope" else np.maximum(np.gradient(envelope, axis=0), 0)


@lru_cache(maxsize=512)
def _spectrogram(file: Path, _version: str, channel: int | None, sfreq: int, bands: int) -> FloatArray:
    from entrainlab.analyses.sound.features import auditory_spectrogram

    return auditory_spectrogram(read_sound(file, channel), sfreq, bands)
