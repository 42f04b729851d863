"""Work out from file names how a folder of recordings is laid out."""

import os
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from entrainlab.analyses.errors import InputError, listed
from entrainlab.analyses.study.cells import is_number
from entrainlab.analyses.study.dialect import detect_separator, split_rows
from entrainlab.analyses.study.sheets import WORKBOOK_MARK, read_excel_rows
from entrainlab.analyses.study.text import decode, read_bytes

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_DEVICE_SUFFIXES = (
    ".fif.gz",
    ".fif",
    ".bdf",
    ".edf",
    ".gdf",
    ".vhdr",
    ".set",
    ".cnt",
    ".con",
    ".sqd",
    ".cdt",
)
_FOLDER_SUFFIXES = (".ds", ".mff")
_EVENT_ENDINGS = (
    "-eve.fif",
    "_eve.fif",
    "-eve.txt",
    ".eve",
    *(f"{a}events{b}" for a in "_-" for b in TEXT_SUFFIXES),
)
_NOT_RAW = re.compile(r"[-_](eve|events|ave|cov|epo|trans|fwd|inv|src|bem|sol|ica|proj|annot)\.", re.IGNORECASE)
_SKIPPED_FOLDERS = ("derivatives", "results", "__macosx")
_WORDS = {
    "participant": "subject|subj|sub|participant|pp|vp",
    "session": "session|sess|ses|visit",
    "run": "run|block",
    "condition": "task|condition|cond",
}
#: The underscore in ``sub_01`` joins a word to its value.
_JOINED = re.compile(rf"(?<![a-z])({'|'.join(_WORDS.values())})_(?=\d)", re.IGNORECASE)
_FIELD_BREAK = re.compile(r"(_|(?<=\d)[ -](?=[^\W\d]))")
_SESSION_NAMES = {"pre", "post", "followup", "baseline", "retest"}


@dataclass(frozen=True)
class Layout:
    """Patterns relative to the data folder, and what the user should know about them."""

    pattern: str
    events: str | None
    notes: list[str]


def find_bids_root(folder: Path) -> Path | None:
    """``folder``, or the only folder in it, that is a BIDS data set."""
    for candidates in ([folder], [each for each in folder.iterdir() if each.is_dir()]):
        roots = [
            each for each in candidates if (each / "dataset_description.json").is_file() and any(each.glob("sub-*"))
        ]
        if len(roots) > 1:
            raise InputError(f"{folder} holds several BIDS data sets: {listed(sorted(roots))}. Name one.")
        if roots:
            return roots[0]
    return None


def infer_layout(folder: Path) -> Layout:
    """The pattern of the commonest kind of recording in ``folder``."""
    files = _list_recordings(folder)
    if not files:
        raise InputError(
            f"{folder} holds no recordings of a familiar kind "
            f"({', '.join(_DEVICE_SUFFIXES + _FOLDER_SUFFIXES)} "
            'or columns of text). Name another folder, or give a pattern such as "{participant}/*.raw".'
        )
    suffix, depth = Counter((_suffix(file), len(file.parts)) for file in files).most_common(1)[0][0]
    kept = [file for file in files if (_suffix(file), len(file.parts)) == (suffix, depth)]
    stems = [file.as_posix()[: -len(suffix)] for file in kept]
    stem = _infer_stem(stems)
    notes = []
    if others := [file.as_posix() for file in files if file not in kept]:
        notes.append(f"Left out, being of another format or folder depth: {listed(others, most=5)}.")
    if -1 < stem.find("{condition}") < stem.find("{participant}"):
        notes.append(
            "The same ids occur under several names, which were taken as conditions. If they are groups, "
            "give each participant an id of their own first."
        )
    return Layout(stem + suffix, _infer_events(folder, stems, stem), notes)


def _suffix(file: Path) -> str:
    return ".fif.gz" if file.name.endswith(".fif.gz") else file.suffix


def _list_recordings(folder: Path) -> list[Path]:
    found = []
    for root, folders, names in os.walk(folder):
        whole = [name for name in folders if name.lower().endswith(_FOLDER_SUFFIXES)]
        folders[:] = [
            name for name in folders if name not in whole and name[0] != "." and name.lower() not in _SKIPPED_FOLDERS
        ]
        for name in names + whole:
            first_part = re.sub(r"-\d+(?=\.fif$)", "", name)
            if name[0] != "." and not _NOT_RAW.search(name) and (first_part == name or first_part not in names):
                found.append(Path(root, name).relative_to(folder))
    devices = [file for file in found if file.name.lower().endswith(_DEVICE_SUFFIXES + _FOLDER_SUFFIXES)]
    return sorted(devices or (file for file in found if _holds_samples(folder / file)))


def _holds_samples(path: Path) -> bool:
    """Whether a file is a long table of numbers, unlike a table of participants or a log."""
    if path.suffix.lower() not in TEXT_SUFFIXES:
        return False
    try:
        if read_bytes(path, 4) == WORKBOOK_MARK:
            rows = read_excel_rows(path, [])
        else:
            text = decode(read_bytes(path, 1 << 20), path, whole=False)
            rows = list(islice(split_rows(text, detect_separator(text), path, check=False), 500))
    except InputError:
        return False
    cells = [cell for _, row in rows[400:410] for cell in row if cell != ""]
    return len(rows) >= 500 and sum(map(is_number, cells)) >= len(cells) / 2


def _split_fields(stems: list[str]) -> list[list[str]]:
    """The paths cut at the same slashes and underscores: each field with its value in every path."""
    fields = []
    for parts in zip(*(re.split("(/)", stem) for stem in stems), strict=True):
        pieces = [_FIELD_BREAK.split(_JOINED.sub("\\1\0", part)) for part in parts]
        pieces = [[piece.replace("\0", "_") for piece in each] for each in pieces]
        alike = len({tuple(each[1::2]) for each in pieces}) == 1
        fields += [list(each) for each in zip(*pieces, strict=True)] if alike else [list(parts)]
    return fields


def _labelled(values: list[str]) -> tuple[str, str] | None:
    """The role and the prefix of a field that says what it is, such as ``session1`` or ``task-rest``."""
    for role, words in _WORDS.items():
        found = [re.match(rf"(?:{words})(?:[-_ ](?=.)|(?=\d))", value, re.IGNORECASE) for value in values]
        prefixes = {each[0] if each else "" for each in found}
        if len(prefixes) == 1 and (prefix := prefixes.pop()):
            return role, prefix
    return None


def _shared_prefix(values: list[str]) -> str:
    """The words with which all values start, such as ``record-``."""
    match = re.match(r"\D*[-_ ]", os.path.commonprefix(values))  # noqa: RUF071
    return match[0] if match else ""


def _infer_stem(stems: list[str]) -> str:
    fields = _split_fields(stems)
    texts = [values[0] for values in fields]
    roles: dict[str, list[str]] = {}
    unnamed = []

    def assign(at: int, role: str, prefix: str) -> None:
        roles[role] = [value[len(prefix) :] for value in fields[at]]
        texts[at] = f"{prefix}{{{role}}}"

    for at, values in enumerate(fields):
        label = _labelled(values)
        if label and label[0] not in roles:
            assign(at, *label)
        elif label or len(set(values)) > 1:
            unnamed.append(at)
    if "participant" not in roles:
        numbered = [at for at in unnamed if all(re.search(r"\d", value) for value in fields[at])]
        free = [at for at, text in enumerate(texts) if "{" not in text and re.search(r"[^\W_]", text)]
        if not free:
            raise InputError(
                'No part of the file names is evidently the participant. Give a pattern with "{participant}".'
            )
        at = (numbered or unnamed or free)[0]
        assign(at, "participant", _shared_prefix(fields[at]) if len(set(fields[at])) > 1 else "")
        unnamed = [each for each in unnamed if each != at]
    for at in unnamed:
        prefix = _shared_prefix(fields[at])
        role = _choose_role([value[len(prefix) :] for value in fields[at]], roles, "/" in texts[at:])
        if role:
            assign(at, role, prefix)
        else:
            texts[at] = prefix + "*"
    return "".join(texts)


def _choose_role(values: list[str], roles: dict[str, list[str]], is_folder: bool) -> str | None:
    """The role of an unlabelled field; None if it tells no files apart that ``roles`` do not."""
    if len(set(zip(*roles.values(), values, strict=True))) == len(set(zip(*roles.values(), strict=True))):
        return None
    if {value.lower() for value in values} <= _SESSION_NAMES:
        choices = ["session"]
    elif all(re.search(r"[^\W\d_]{2}", value) for value in values):
        choices = ["condition", "run"]
    else:
        choices = ["session", "run"] if is_folder else ["run"]
    return next((role for role in choices if role not in roles), None)


def _infer_events(folder: Path, stems: list[str], pattern: str) -> str | None:
    """The pattern of the event files that lie beside most of the recordings."""
    for tail in ("", "_raw", "-raw", "_eeg", "_meg"):
        for ending in _EVENT_ENDINGS if pattern.endswith(tail) else ():
            present = sum((folder / (stem.removesuffix(tail) + ending)).is_file() for stem in stems)
            if present > len(stems) / 2:
                return pattern.removesuffix(tail) + ending
    return None
