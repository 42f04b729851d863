"""Which side a region is on, and which left and right regions belong together."""

import re
from collections.abc import Mapping

_SIDE = re.compile(r"(?<![a-z0-9])(left|right|lh|rh|l|r)(?![a-z0-9])", re.IGNORECASE)
_SEPARATORS = " _-./"


def split_side(name: str) -> tuple[str, str]:
    """``lh_temporal`` as ``("left", "temporal")``; the side is empty where the name has none."""
    # A whole word outranks a single letter, which may belong to the region's own name.
    found = max(_SIDE.finditer(name), key=lambda match: len(match[0]), default=None)
    if found is None:
        return "", name
    before, after = name[: found.start()].rstrip(_SEPARATORS), name[found.end() :]
    return "left" if found[0][0] in "lL" else "right", (before + after).strip(_SEPARATORS)


def pair_names(sides: Mapping[str, str], given: Mapping[str, str] | None = None) -> dict[str, str]:
    """The name of its pair, for each region that has exactly one partner on the other side.

    ``sides`` maps regions to ``left`` or ``right``; ``given`` holds the pair names that a user chose.
    """
    members: dict[str, list[str]] = {}
    for region in sides:
        members.setdefault((given or {}).get(region) or split_side(region)[1], []).append(region)
    alone = [regions[0] for regions in members.values() if len(regions) == 1]
    if len(sides) == 2 and not given:
        members[""] = members.get("", []) if len(alone) < 2 else alone
    pairs = {}
    for name, regions in members.items():
        ordered = sorted(regions, key=sides.__getitem__)
        if [sides[region] for region in ordered] == ["left", "right"]:
            pairs.update(dict.fromkeys(ordered, name or "/".join(ordered)))
    return pairs
