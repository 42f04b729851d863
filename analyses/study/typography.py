"""A study file that has been through a word processor, an e-mail or a web page."""

import re

#: Proper strings and comments are matched first, so that what they hold stays as it is.
_TOKEN = re.compile(
    r"""(?P<kept>"{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)"""
    r"""|["“”„«](?P<double>[^"“”»\n]*)["“”»]"""
    r"""|['‘’‚](?P<single>(?:[^'‘’\n]|’(?=\w))*)['‘’]"""
    r"|(?P<space>[\xa0\u2000-\u200b\u202f\u3000])|[−–](?=\d)"
)


def straighten(text: str) -> str:
    """TOML with plain quotation marks, spaces and minus signs outside its strings. Valid TOML is unchanged."""
    return _TOKEN.sub(_replace, text)


def _replace(token: re.Match[str]) -> str:
    if token["double"] is not None:
        return f'"{token["double"]}"'
    if token["single"] is not None:
        return "'" + token["single"] + "'"
    return token["kept"] or (" " if token["space"] else "-")
