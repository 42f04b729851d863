"""Participant ids, which file names and spreadsheets spell differently."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from entrainlab.analyses.errors import InputError, listed

#: Names of the column of ids, in order of preference.
ID_COLUMNS = ("participant_id", "participant", "subject_id", "subject", "subj", "sub", "id", "code")


def normalise_id(text: str) -> str:
    """An id as results show it: without ``sub-`` or spaces at its ends, and otherwise as written."""
    return re.sub(r"^sub-(?=.)", "", unicodedata.normalize("NFC", text).strip(), flags=re.IGNORECASE)


def _loose(text: str) -> str:
    """Without letter case, punctuation or leading zeros. ``1-12`` and ``11-2`` stay distinct."""
    text = re.sub(r"^(\d+)\.0$", r"\1", normalise_id(unicodedata.normalize("NFKC", text)).casefold())
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    return " ".join(str(int(part)) if part.isdecimal() else part for part in parts) or text


def _bare(text: str) -> str:
    """Also without a word for "participant". Single letters stay, since they often name a group."""
    return re.sub(r"^(subject|subj|sub|participant|pp|vp|id) (?=.)", "", _loose(text))


#: From the strictest to the most lenient.
_SPELLINGS: tuple[Callable[[str], str], ...] = (normalise_id, _loose, _bare)


@dataclass(frozen=True)
class IdMatch:
    """How a table's ids pair with the recordings' ids, one to one."""

    #: The recordings' id for each id of the table that has one.
    pairs: dict[str, str]
    only_table: list[str]
    only_recordings: list[str]

    def describe(self, source: str) -> list[str]:
        """Sentences on the ids that were spelt differently or found no partner in the table ``source``."""
        notes = []
        loose = [f'"{a}" as "{b}"' for a, b in self.pairs.items() if normalise_id(a) != normalise_id(b)]
        if loose:
            notes.append(f"{source} spells ids differently from the recordings; read {listed(loose)}.")
        if self.only_recordings:
            notes.append(f"With recordings, but not in {source}: {listed(self.only_recordings, most=50)}.")
        if self.only_table:
            notes.append(f"In {source}, but without recordings: {listed(self.only_table, most=50)}.")
        return notes


def _by_spelling(ids: Iterable[str], spell: Callable[[str], str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for each in ids:
        found.setdefault(spell(each), []).append(each)
    return found


def match_ids(texts: Iterable[str], ids: Iterable[str]) -> IdMatch:
    """Pair a table's ids (``texts``) with the recordings' ``ids`` wherever only one pairing is possible."""
    texts, ids = list(dict.fromkeys(texts)), list(dict.fromkeys(ids))
    pairs: dict[str, str] = {}
    for spell in _SPELLINGS:
        theirs = _by_spelling(ids, spell)
        for key, ours in _by_spelling(texts, spell).items():
            if len(ours) == 1 and len(theirs.get(key, ())) == 1:
                pairs[ours[0]] = theirs[key][0]
    taken = set(pairs.values())
    return IdMatch(
        pairs={text: pairs[text] for text in texts if text in pairs},
        only_table=[text for text in texts if text not in pairs],
        only_recordings=[each for each in ids if each not in taken],
    )


def match_id(text: str, ids: Iterable[str]) -> str | None:
    """The one of ``ids`` that ``text`` means; None if there is none, or more than one."""
    for spell, known in zip(_SPELLINGS, _index_ids(tuple(ids)), strict=True):
        if len(found := known.get(spell(text), [])) == 1:
            return found[0]
    return None


@lru_cache(maxsize=8)
def _index_ids(ids: tuple[str, ...]) -> list[dict[str, list[str]]]:
    """A cohort under each spelling. It is kept, since every row of a table is matched against the same one."""
    return [_by_spelling(dict.fromkeys(ids), spell) for spell in _SPELLINGS]


def unify_ids(written: pd.Series, source: str, notes: list[str]) -> pd.Series:
    """The ids of a table with many rows per participant, in which ``sub-01`` and ``1`` are one person."""
    names: dict[str, str] = {}
    for same in _by_spelling(written.dropna().unique(), _bare).values():
        names.update(dict.fromkeys(same, normalise_id(same[0])))
        if len(set(map(normalise_id, same))) > 1:
            notes.append(f'In {source}, the ids {listed(same)} are taken as one participant, "{names[same[0]]}".')
    return written.map(names)


def match_rows(written: pd.Series, ids: Iterable[str], source: str, notes: list[str]) -> pd.Series:
    """The one of ``ids`` that each row belongs to, or NaN, where a participant has many rows."""
    ids = list(ids)
    known = written.map({text: match_id(text, ids) or text for text in written.dropna().unique()})
    match = match_ids(known.dropna(), ids)
    if ids and not match.pairs:
        raise InputError(
            f"No id in {source} ({listed(match.only_table, most=5)}) matches a participant "
            f"({listed(ids, most=5)}). Spell them alike."
        )
    if written.isna().any():
        notes.append(f"In {source}, {written.isna().sum()} rows are ignored for lack of an id.")
    notes.extend(match.describe(source))
    return known.map(match.pairs)
