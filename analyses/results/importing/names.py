"""What the names of a wide table's columns say, as in ``snr_40Hz_left``."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial

from entrainlab.analyses.study.cells import fold
from entrainlab.analyses.study.hemispheres import split_side

_WORDS = {
    "session": r"pre|post|baseline|follow-?up|(?:ses|session|visit|wave)[-_ ]?\d+|t[0-2]",
    "band": r"delta|theta|alpha|beta|gamma",
    "condition": r"\d+(?:\.\d+)?[ _]?hz",
}
_RATE = re.compile(r"(?<![\d.,–-])(\d+(?:\.\d+)?)[ _]?hz\b", re.IGNORECASE)
_UNIT = re.compile(r"(?:^|[ _.(\[])(db|[µμu]v|ft/cm|ft|nam|ms)[)\]]?$", re.IGNORECASE)
_UNITS = {"db": "dB", "uv": "µV", "μv": "µV", "ft/cm": "fT/cm", "ft": "fT", "nam": "nAm", "ms": "ms"}


def split_names(columns: Sequence[str], taken: Collection[str] = ()) -> dict[str, dict[str, str]]:
    """Each column's ``measure``, and any hemisphere, session, band and condition that is not ``taken``.

    A part is split off only where another column differs in just that part, so ``reconstruction_r`` stays whole.
    """
    parts = {name: {"measure": name} for name in columns}
    splitters: dict[str, Callable[[str], tuple[str, str]]] = {"hemisphere": _split_hemisphere}
    splitters |= {key: partial(_split_word, words) for key, words in _WORDS.items()}
    for key, split in splitters.items():
        families: dict[str, dict[str, tuple[str, str]]] = {}
        for name in () if key in taken else columns:
            level, rest = split(parts[name]["measure"])
            if level:
                rest = re.sub(r"\s*(\(\)|\[\])", "", rest).strip()
                families.setdefault(fold(rest), {})[name] = level, rest
        for family in families.values():
            if len({fold(level) for level, _ in family.values()}) > 1:
                measure = next(iter(family.values()))[1] or "value"
                for name, (level, _) in family.items():
                    parts[name] |= {"measure": measure, key: level}
    return parts


def _split_hemisphere(name: str) -> tuple[str, str]:
    spaced = re.sub(r"(?<=[a-zA-Z0-9])(?=Left|Right)|(?<=[lL]eft)(?=[A-Z])|(?<=[rR]ight)(?=[A-Z])", "_", name)
    return split_side(spaced)


def _split_word(words: str, name: str) -> tuple[str, str]:
    found = re.search(rf"(?<![a-z0-9])(?:{words})(?![a-z0-9])", name, re.IGNORECASE)
    if found is None:
        return "", name
    return found[0], (name[: found.start()].rstrip(" _-.") + name[found.end() :]).strip(" _-.")


def find_unit(name: str) -> str:
    """The unit that ends a name, as in ``SNR (dB)`` or ``snr_db``."""
    found = _UNIT.search(name)
    return _UNITS[found[1].casefold()] if found else ""


def find_rate(name: str) -> float | None:
    """The one rate in Hz that a condition's name gives."""
    rates = _RATE.findall(name)
    return float(rates[0]) or None if len(rates) == 1 else None
