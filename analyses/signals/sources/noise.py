"""Noise covariances, and the subspace that cleaning has left of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np
from scipy import linalg

from entrainlab.analyses.arrays import FloatArray, IntArray
from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.channels import find_channel
from entrainlab.analyses.signals.sources.files import reading
from entrainlab.analyses.signals.sources.sensors import name_channels

#: The share of a channel type's mean variance that is added to every dimension of an estimated covariance.
LOADING = 0.1


@dataclass(frozen=True, eq=False)
class Noise:
    """A covariance in SI units."""

    matrix: FloatArray
    channels: tuple[str, ...]
    #: The number of samples behind a covariance estimated here; 0 for one that is used as it comes.
    samples: int = 0
    #: The projectors that a ready covariance was made with.
    projectors: tuple[dict, ...] = ()

    def pick(self, names: Sequence[str]) -> "Noise":
        """The covariance of those of ``names`` that it has, in their order and spelling."""
        header = name_channels(self.channels)
        found = {name: own for name in names if (own := find_channel(header, name))}
        index = [self.channels.index(own) for own in found.values()]
        return replace(self, matrix=self.matrix[np.ix_(index, index)], channels=tuple(found))


def estimate_noise(pieces: Iterable[FloatArray], channels: Sequence[str]) -> Noise:
    """From pieces of (channels, samples), each about its own mean. Flat and incomplete channels are dropped."""
    total, samples = np.zeros((len(channels), len(channels))), 0
    varies = np.zeros(len(channels), dtype=bool)
    for piece in pieces:
        centred = piece - piece.mean(axis=1, keepdims=True)
        total += centred @ centred.T
        samples += piece.shape[1] - 1
        varies |= np.ptp(piece, axis=1) > 1e-9 * np.abs(piece).max(axis=1)
    good = [name for name, keep in zip(channels, varies & np.isfinite(np.diag(total)), strict=True) if keep]
    return Noise(total / max(samples, 1), tuple(channels), samples).pick(good)


def require_samples(noise: Noise, sensors: int, origin: str, fix: str) -> Noise:
    if noise.samples < 2 * sensors:
        raise InputError(
            f"{origin} gives {noise.samples} usable samples, too few for the noise covariance of {sensors} sensors, "
            f"which needs {2 * sensors}. {fix}"
        )
    return noise


def read_noise(path: Path) -> Noise:
    with reading(path, "sources.covariance"):
        stored = mne.read_cov(path, verbose="error")
    matrix = np.diag(stored.data) if stored["diag"] else stored.data
    noise = Noise(matrix, tuple(stored.ch_names), projectors=tuple(stored["projs"]))
    return noise.pick([name for name in stored.ch_names if name not in stored["bads"]])


def make_diagonal_noise(info: mne.Info) -> Noise:
    """Independent noise of 20 fT, 5 fT/cm and 0.2 µV."""
    standard = mne.make_ad_hoc_cov(info, verbose="error")
    return Noise(np.diag(standard.data), tuple(standard.ch_names))


def count_sss_components(info: mne.Info) -> int | None:
    """The dimensions that SSS left, if it was applied."""
    counts = [each.get("max_info", {}).get("sss_info", {}).get("nfree") for each in info["proc_history"]]
    return min(map(int, filter(None, counts)), default=None)


def prepare_covariance(noise: Noise, info: mne.Info, data: Noise | None) -> tuple[mne.Covariance, dict[str, int]]:
    """The covariance within the dimensions that the data have, and their number for MEG and for EEG.

    ``info`` has the channels of ``noise``. ``data`` is the recording's own covariance, given where it was cleaned.
    """
    kinds = np.array(info.get_channel_types())
    projector = _make_projector([*info["projs"], *noise.projectors], info.ch_names)
    matrix = projector @ noise.matrix @ projector
    variances = np.diag(matrix)
    scale = np.array([variances[kinds == kind].mean() for kind in kinds]) ** 0.5
    scales = np.outer(scale, scale)
    blocks = {"meg": np.flatnonzero(kinds != "eeg"), "eeg": np.flatnonzero(kinds == "eeg")}
    prepared, ranks = np.zeros_like(matrix), {}
    spread = None if data is None else projector @ data.pick(info.ch_names).matrix @ projector / scales
    for name, index in blocks.items():
        if not len(index):
            continue
        block = np.ix_(index, index)
        most = round(np.trace(projector[block]))
        most = min(most, count_sss_components(info) or most) if name == "meg" else most
        scaled = (matrix / scales)[block]
        if spread is not None:
            kept = _decompose(spread[block], most)[1]
            scaled, most = kept @ (kept.T @ scaled @ kept) @ kept.T, kept.shape[1]
        values, vectors = _decompose(scaled, most)
        prepared[block] = (vectors * (values + (LOADING if noise.samples else 0))) @ vectors.T
        ranks[name if len(set(kinds[index])) > 1 else str(kinds[index[0]])] = len(values)
    return mne.Covariance(prepared * scales, info.ch_names, [], list(noise.projectors), max(noise.samples, 1)), ranks


def _decompose(matrix: FloatArray, most: int) -> tuple[FloatArray, FloatArray]:
    """At most ``most`` eigenvalues and their vectors, down to the cliff below which there is only rounding."""
    values, vectors = linalg.eigh(matrix)
    values, vectors = values[::-1][:most], vectors[:, ::-1][:, :most]
    rest = values[1:]
    cliffs: IntArray = np.flatnonzero(
        (rest < 1e-12 * values[0]) | (rest < np.minimum(1e-4 * values[:-1], 1e-7 * values[0]))
    )
    rank = cliffs[0] + 1 if len(cliffs) else len(values)
    return values[:rank], vectors[:, :rank]


def _make_projector(projectors: Sequence[dict], channels: Sequence[str]) -> FloatArray:
    vectors = []
    for each in projectors:
        for row in each["data"]["data"]:
            weights = dict(zip(each["data"]["col_names"], row, strict=True))
            vector = np.array([weights.get(name, 0.0) for name in channels], dtype=float)
            if vector.any():
                vectors.append(vector / np.linalg.norm(vector))
    # MNE, too, counts nearly parallel vectors as one.
    basis = linalg.orth(np.array(vectors).T, rcond=1e-2) if vectors else np.zeros((len(channels), 0))
    return np.eye(len(channels)) - basis @ basis.T
