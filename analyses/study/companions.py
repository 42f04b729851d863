"""The other files that make up a recording, found without reading its samples."""

import re
from pathlib import Path

#: For the extension that names a recording, the endings of its namesakes.
_NAMESAKES = {
    ".vhdr": (".eeg", ".dat", ".vmrk"),
    ".ahdr": (".eeg", ".amrk"),
    ".set": (".fdt",),
    ".eeg": (".21e", ".pnt", ".log"),
    ".cnt": (".evt", ".seg"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".dat": (".dap", ".rs3", ".cef", ".ceo"),
    ".lay": (".dat",),
    ".data": (".head",),
}


def natural_key(text: object) -> list[tuple[int, str]]:
    """Sort key that puts ``run2`` before ``run10``."""
    parts = re.split(r"([0-9]+)", str(text).casefold())
    return [(int(part), "") if index % 2 else (0, part) for index, part in enumerate(parts)]


def list_folder(folder: Path) -> list[Path]:
    """What a folder holds, in natural order and without hidden files; nothing if it cannot be listed."""
    try:
        return sorted((path for path in folder.iterdir() if path.name[0] != "."), key=natural_key)
    except OSError:
        return []


def find_companions(path: Path) -> tuple[Path, ...]:
    """Sample files, marker files and later parts of the recording at ``path``."""
    if path.is_dir():
        return tuple(sorted(each for each in path.rglob("*") if each.is_file() and each.name[0] != "."))
    suffix = path.suffix.lower()
    if suffix == ".fif":
        return _find_later_parts(path)
    if suffix not in _NAMESAKES:
        return ()
    names = {(path.stem + ending).casefold() for ending in _NAMESAKES[suffix]}
    if suffix in (".vhdr", ".ahdr"):
        fields = read_brainvision_fields(path)
        names |= {fields.get(key, "").casefold() for key in ("datafile", "markerfile")}
    return tuple(each for each in sorted(path.parent.iterdir()) if each.name.casefold() in names)


def read_brainvision_fields(path: Path) -> dict[str, str]:
    """The ``key=value`` lines of a BrainVision header, keys in lower case; empty if it is unreadable."""
    try:
        content = path.read_bytes()
    except OSError:
        return {}
    try:
        text = content.decode()
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    return {key.lower(): value.strip() for key, value in re.findall(r"^(\w+)=(.*)$", text, re.MULTILINE)}


def _find_later_parts(path: Path) -> tuple[Path, ...]:
    if first := re.fullmatch(r"(.*_split-)0*1(_.*)", path.name):
        later = re.escape(first[1]) + r"\d+" + re.escape(first[2])
    else:
        later = re.escape(path.stem) + r"-\d+\.fif"
    found = (each for each in sorted(path.parent.iterdir()) if re.fullmatch(later, each.name, re.IGNORECASE))
    return tuple(each for each in found if each != path)
