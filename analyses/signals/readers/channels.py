"""Channel types and bad channels, from names and from BIDS' channels.tsv."""

import re
from dataclasses import replace
from pathlib import Path

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.signals.channels import fold_channel
from entrainlab.analyses.study.recording import Header
from entrainlab.analyses.study.tables import read_table

_TYPE_BY_NAME = {
    "stim": r"status|trig(ger)?s?|markers?\d*|events?|stim",
    "eog": r"[hvlr]?eog.*|[hv]eo[lrud]?",
    "ecg": r"e[ck]g.*",
    "emg": r"emg.*",
    "misc": r"exg ?\d+|gsr ?\d*|erg ?\d+|resp|plet|temp|(left |right )?aux[ _]?\d*|ana ?\d+|spo2|photic|audio"
    r"|(acc|accel|accelerometer|gyro|gyroscope)[ _]?[xyz]|battery.*",
}
_TYPE_IN_BIDS = {"eeg": "eeg", "trig": "stim", "ecg": "ecg", "emg": "emg"} | dict.fromkeys(
    ("eog", "heog", "veog"), "eog"
)


def guess_type(name: str) -> str:
    """The type of a channel in a format that stores none: ``eeg``, unless its name says otherwise."""
    folded = name.strip().casefold()
    return next((kind for kind, names in _TYPE_BY_NAME.items() if re.fullmatch(names, folded)), "eeg")


def apply_sidecar(header: Header, path: Path | None) -> Header:
    """``header`` with the types and bad channels of a channels.tsv. MEG sensors keep the file's types."""
    if path is None:
        return header
    table = read_table(path, text_columns=["name", "type", "status"])
    table = table.rename(columns=lambda name: str(name).strip().lower())
    if "name" not in table:
        raise InputError(f'{path} has no column "name". Add it, with the names of the channels.')
    index_of = {fold_channel(name): index for index, name in enumerate(header.channels)}
    types, bads, absent = list(header.types), list(header.bads), []
    for row in table.astype(object).fillna("").to_dict("records"):
        name, kind = str(row["name"]), _fold(row.get("type", ""))
        index = header.channels.index(name) if name in header.channels else index_of.get(fold_channel(name))
        if index is None:
            absent.append(name)
            continue
        if kind not in ("", "n/a") and types[index] not in ("mag", "grad", "ref_meg"):
            fallback = "misc" if types[index] == "eeg" else types[index]
            types[index] = _TYPE_IN_BIDS.get(kind, fallback)
        if _fold(row.get("status", "")) == "bad":
            bads.append(header.channels[index])
    notes = [f"{path.name} lists channels that the recording lacks: {listed(absent)}."] if absent else []
    return replace(header, types=tuple(types), bads=tuple(dict.fromkeys(bads)), notes=(*header.notes, *notes))


def _fold(text: object) -> str:
    return "".join(str(text).split()).casefold()
