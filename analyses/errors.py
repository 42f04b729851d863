"""The error for input that a user can mend, and the words that help them do it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the fix; commands show it with no traceback."""


def listed(items: Iterable[object], most: int = 12) -> str:
    """``a, b and c``, shortened to the first ``most`` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    if len(words) < 2:
        return "".join(words) or "none"
    return f"{', '.join(words[:-1])} and {words[-1]}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest of ``choices``, or lists them when none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.6)
    if near:
        return f'Did you mean "{folded[near[0]]}"?'
    return f"The choices are {listed(folded.values(), most=25)}." if folded else "There are none."
