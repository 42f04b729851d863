"""Tables for LaTeX, in plain ASCII that pdflatex takes with no package but booktabs."""

import re
import unicodedata
from collections.abc import Sequence

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon "
    "phi chi psi omega"
)
_CAPITALS = r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma \Sigma T \Upsilon \Phi X \Psi \Omega"
_MATHS = (
    {chr(0x3B1 + at): name if name == "o" else f"\\{name}" for at, name in enumerate(_GREEK.split())}
    | {chr(0x391 + at): name for at, name in enumerate(_CAPITALS.split())}
    | {"<": "<", ">": ">", "|": "|", "\N{MINUS SIGN}": "-", "\N{MICRO SIGN}": r"\mu", "°": r"^\circ", "±": r"\pm"}
    | {"\N{MULTIPLICATION SIGN}": r"\times", "·": r"\cdot", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq"}
    | {"∞": r"\infty", "√": r"\surd", "→": r"\rightarrow", "←": r"\leftarrow", "↑": r"\uparrow", "↓": r"\downarrow"}
    | {"↔": r"\leftrightarrow", "\N{PRIME}": "'", "÷": r"\div", "•": r"\bullet", "✓": r"\surd", "✗": r"\times"}
)
_TEXT = (
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "`": r"\`{}", '"': "''"}
    # After the end of a row, these would be read as its options.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
    | {"\N{EN DASH}": "--", "—": "---", "“": "``", "”": "''", "…": r"\ldots{}", "†": r"\dag{}", "‡": r"\ddag{}"}
    | {"\N{LEFT SINGLE QUOTATION MARK}": "`", "\N{RIGHT SINGLE QUOTATION MARK}": "'", "§": r"\S{}"}
    | {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}"}
    | {"ł": r"\l{}", "Ł": r"\L{}", "\N{LATIN SMALL LETTER DOTLESS I}": r"\i{}"}
    | {sign: f"${code}$" for sign, code in _MATHS.items()}
)
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
#: A column with longer text than this is set as a paragraph.
_LONGEST_LINE = 40
#: More rows than this do not fit on a page.
_MOST_FLOATING_ROWS = 40


def escape_latex(text: str) -> str:
    """``text`` as LaTeX that prints it. A letter that pdflatex lacks is given by its code, as [U+8A9E]."""
    return "".join(map(_escape_letter, re.sub(r"[\s\x00-\x1f\x7f]+", " ", unicodedata.normalize("NFC", text))))


def _escape_letter(letter: str) -> str:
    if letter in _TEXT or letter.isascii():
        return _TEXT.get(letter, letter)
    kind, plain = unicodedata.decomposition(letter), unicodedata.normalize("NFKD", letter)
    if kind.startswith(("<super>", "<sub>")):
        return f"${'^' if kind.startswith('<super>') else '_'}{{\\mbox{{\\scriptsize {escape_latex(plain)}}}}}$"
    if len(plain) > 1 and all(mark in _ACCENTS for mark in plain[1:]):
        code = _escape_letter(plain[0])
        for mark in plain[1:]:
            code = f"\\{_ACCENTS[mark]}{{{code}}}"
        return code
    return plain if plain.isalnum() and plain.isascii() else f"{{[}}U+{ord(letter):04X}{{]}}"


def write_tabular(
    heads: Sequence[str], columns: Sequence[Sequence[str]], numeric: Sequence[bool], title: str, note: str
) -> str:
    """A table of cells that are already text. One that is too long for a page is a ``longtable``."""
    wide = [max(map(len, column), default=0) > _LONGEST_LINE for column in columns]
    paragraph = f"p{{{0.5 / max(sum(wide), 1):.2f}\\linewidth}}"
    kinds = "".join("r" if number else paragraph if long else "l" for number, long in zip(numeric, wide, strict=True))
    head, *rows = (" & ".join(map(escape_latex, row)) + r" \\" for row in (heads, *zip(*columns, strict=True)))
    caption = f"\\caption{{{escape_latex(title)}}}" if title else ""
    foot = [f"\\par\\smallskip{{\\footnotesize {escape_latex(note)}\\par}}"] if note else []
    top = [r"\toprule", head, r"\midrule"]
    if len(rows) > _MOST_FLOATING_ROWS:
        lines = [r"% Needs \usepackage{booktabs,longtable}", r"{\small", f"\\begin{{longtable}}{{{kinds}}}"]
        lines += [caption + r" \\"] * bool(title) + [*top, r"\endfirsthead", *top, r"\endhead"]
        lines += [*rows, r"\bottomrule", r"\end{longtable}", *foot, "}"]
    else:
        lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}", r"\centering\small", caption]
        lines += [f"\\begin{{tabular}}{{{kinds}}}", *top, *rows, r"\bottomrule", r"\end{tabular}", *foot]
        lines += [r"\end{table}"]
    return "\n".join(filter(None, lines)) + "\n"
