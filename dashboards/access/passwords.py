"""Password files: a line for each user, with a salted scrypt hash."""

import hashlib
import hmac
import os
import re
import secrets
import tempfile
import unicodedata
from pathlib import Path

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.study.text import decode

_SHORTEST = 8
_LINE = re.compile(r"(.+):(scrypt\$[0-9a-f]{32}\$[0-9a-f]{64})")
_NOBODY = f"scrypt${'0' * 32}${'0' * 64}"


def normalise_user(user: str) -> str:
    """Users' names ignore letter case, and how a keyboard composes accents."""
    return unicodedata.normalize("NFKC", user).strip().lower()


def read_passwords(path: Path) -> dict[str, str]:
    """The hash of each user's password."""
    try:
        data = path.expanduser().read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path} ({error.strerror}). Make it with `entrainlab password {path} USER`."
        ) from error
    hashes = {}
    for number, line in enumerate(map(str.strip, decode(data, path).splitlines()), 1):
        if match := _LINE.fullmatch(line):
            hashes[normalise_user(match[1])] = match[2]
        elif line:
            raise InputError(
                f"Line {number} of {path} is not a user with a hashed password. Remove it, or give another file, "
                "and add users with `entrainlab password FILE USER`."
            )
    return hashes


def set_password(path: Path, user: str, password: str) -> None:
    """Add a user, or change their password. The file is made if need be."""
    name = normalise_user(user)
    if not name or not name.isprintable():
        raise InputError(f"{user!r} cannot be a user's name. Give one line of text.")
    if len(password) < _SHORTEST:
        raise InputError(f"That password is too short. Give at least {_SHORTEST} characters.")
    hashes = read_passwords(path) if path.expanduser().exists() else {}
    _write(path, hashes | {name: _hash(password, secrets.token_hex(16))})


def remove_user(path: Path, user: str) -> None:
    hashes = read_passwords(path)
    if hashes.pop(normalise_user(user), None) is None:
        raise InputError(f'{path} has no user "{user}". It has: {", ".join(hashes) or "nobody"}.')
    _write(path, hashes)


def check_password(password: str, hashed: str | None) -> bool:
    """Takes as long for an unknown user, whose hash is None."""
    known = hashed or _NOBODY
    return hmac.compare_digest(_hash(password, known.split("$")[1]), known) and hashed is not None


def _hash(password: str, salt: str) -> str:
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return f"scrypt${salt}${hashlib.scrypt(typed, salt=bytes.fromhex(salt), n=2**14, r=8, p=5, dklen=32).hex()}"


def _write(path: Path, hashes: dict[str, str]) -> None:
    """Only its owner can read the file, and a running server never sees half of it."""
    path = path.expanduser().resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=".passwords")
    with os.fdopen(handle, "w", encoding="utf-8") as file:
        file.writelines(f"{user}:{hashed}\n" for user, hashed in hashes.items())
    Path(name).replace(path)
