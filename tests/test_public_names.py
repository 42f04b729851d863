"""A name in an ``__all__`` must work for ever, so none gets there without its line in the manual."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def read_exported():
    for file in (file for part in ("analyses", "cli", "dashboards") for file in (ROOT / part).rglob("*.py")):
        if found := re.search(r"^__all__ = (\[.*?\])", file.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL):
            module = ".".join(["entrainlab", *file.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")
            yield from (f"{module}.{name}" for name in ast.literal_eval(found[1]))


def read_documented():
    """The names in tables whose heading, or else whose first column, is a module."""
    heading = None
    for line in (ROOT / "docs" / "python.md").read_text(encoding="utf-8").splitlines():
        first, second, *_ = [re.findall(r"`([\w.]+)`", cell) for cell in line.split("|")[1:]] or [[], []]
        if not line.startswith("|"):
            heading = None
        elif line.startswith("| In `"):
            heading = first[0]
        elif heading:
            yield from (f"{heading}.{name}" for name in first)
        elif line.startswith("| `entrainlab."):
            yield from (f"{first[0]}.{name}" for name in second)


def test_the_manual_lists_exactly_the_public_names():
    assert set(read_exported()) == set(read_documented())
