"""Filling in a paper's starter study file, with its comments kept."""

from importlib.resources import files
from typing import Any

import tomlkit

from entrainlab.analyses.simulation.cohort import STUDY_FILE, Cohort


def read_starter(paper: str) -> tomlkit.TOMLDocument:
    """The commented study file that spells out a paper's settings."""
    return tomlkit.parse((files("entrainlab.templates") / "studies" / f"{paper}.toml").read_text(encoding="utf-8"))


def change_setting(study: tomlkit.TOMLDocument, key: str, value: object, comment: str = "") -> None:
    """Set a dotted ``key``, with a ``comment`` at the end of its line. None removes the key."""
    *tables, name = key.split(".")
    table: Any = study
    for each in tables:
        table = table[each]
    if value is None:
        del table[name]
        return
    table[name] = value
    if comment:
        table.item(name).comment(comment)


def write_study(cohort: Cohort, study: tomlkit.TOMLDocument, citation: str) -> str:
    """Mark ``study`` as simulated, write it to the cohort's folder and return its name."""
    name = f"{citation}, simulated with the paper's design{' and no response' if cohort.null else ''}"
    change_setting(study, "name", name)
    change_setting(study, "simulated", True, "Marks every page, figure and report.")
    change_setting(study, "seed", cohort.seed)
    (cohort.folder / STUDY_FILE).write_text(tomlkit.dumps(study), encoding="utf-8")
    return name
