"""Reading a model formula. The text is parsed, never evaluated."""

import re
from dataclasses import dataclass
from itertools import combinations
from typing import NoReturn

from entrainlab.analyses.errors import InputError

Term = tuple[str, ...]
TRANSFORMS = ("sqrt", "log")
EXAMPLE = "sqrt(value) ~ group*session + age + (1|participant)"
_TOKEN = re.compile(r"`(?:[^`]|``)*`|[\w.]+|\S")
_MOST_TERMS = 256
_MOST_BRACKETS = 50


@dataclass(frozen=True)
class Formula:
    """``transform(response) ~ terms + (1|unit)``, with main effects first and then ever higher interactions."""

    response: str
    transform: str | None
    terms: tuple[Term, ...]
    unit: str

    @property
    def variables(self) -> list[str]:
        """The columns that the fixed terms use."""
        return [term[0] for term in self.terms if len(term) == 1]


def quote_name(name: str) -> str:
    """A column's name as a formula takes it, whatever its characters."""
    return "`" + name.replace("`", "``") + "`"


def parse_formula(text: str) -> Formula:
    """Read a formula such as ``sqrt(value) ~ a*b + age + (1|participant)``."""
    return _Parser(text).read_formula()


class _Parser:
    """Recursive descent: ``:`` binds tighter than ``*``, and ``*`` tighter than ``+``."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[str] = _TOKEN.findall(text)
        self.variables: list[str] = []
        self.units: list[str] = []

    def read_formula(self) -> Formula:
        if self.tokens.count("(") > _MOST_BRACKETS:
            self.refuse("it has too many brackets")
        response, transform = self.read_response()
        self.expect("~")
        terms = self.read_sum(outermost=True)
        if self.tokens:
            self.refuse(f'"{self.tokens[0]}" is not understood. Join terms with +, * or :, and put odd names in `…`')
        if len(self.units) != 1:
            self.refuse("it needs exactly one random intercept")
        if len({response, self.units[0], *self.variables}) != len(self.variables) + 2:
            self.refuse("the response, the fixed terms and the random intercept must use different columns")
        ordered = [tuple(sorted(term, key=self.variables.index)) for term in sorted(terms, key=len)]
        self.require_margins(ordered)
        return Formula(response, transform, tuple(ordered), self.units[0])

    def read_response(self) -> tuple[str, str | None]:
        name = self.read_name()
        if not self.accept("("):
            return name, None
        if name not in TRANSFORMS:
            self.refuse(f'the transforms are sqrt and log, not "{name}"')
        response = self.read_name()
        self.expect(")")
        return response, name

    def read_sum(self, outermost: bool = False) -> list[frozenset[str]]:
        terms: list[frozenset[str]] = []
        while True:
            if outermost and self.accept("(", "1", "|"):
                self.units.append(self.read_name())
                self.expect(")")
            elif not (outermost and self.accept("1")):
                terms += self.read_product()
            if not self.accept("+"):
                return list(dict.fromkeys(terms))

    def read_product(self) -> list[frozenset[str]]:
        terms = self.read_interaction()
        while self.accept("*"):
            right = self.read_interaction()
            terms = list(dict.fromkeys([*terms, *right, *self.cross(terms, right)]))
        return terms

    def read_interaction(self) -> list[frozenset[str]]:
        terms = self.read_operand()
        while self.accept(":"):
            terms = self.cross(terms, self.read_operand())
        return terms

    def read_operand(self) -> list[frozenset[str]]:
        if self.accept("("):
            terms = self.read_sum()
            self.expect(")")
            return terms
        name = self.read_name()
        if name not in self.variables:
            self.variables.append(name)
        return [frozenset([name])]

    def read_name(self) -> str:
        token = self.tokens[0] if self.tokens else ""
        if len(token) > 1 and token[0] == "`":
            return self.tokens.pop(0)[1:-1].replace("``", "`")
        if token.isdigit() or not re.fullmatch(r"[\w.]+", token):
            self.refuse_token("a column's name")
        return self.tokens.pop(0)

    def cross(self, left: list[frozenset[str]], right: list[frozenset[str]]) -> list[frozenset[str]]:
        if len(left) * len(right) > _MOST_TERMS:
            self.refuse("it has too many interactions")
        return [one | other for one in left for other in right]

    def require_margins(self, terms: list[Term]) -> None:
        for term in terms:
            for margin in combinations(term, len(term) - 1):
                if margin and margin not in terms:
                    self.refuse(f'"{":".join(term)}" needs "{":".join(margin)}" too, which * would add')

    def accept(self, *tokens: str) -> bool:
        found = tuple(self.tokens[: len(tokens)]) == tokens
        if found:
            del self.tokens[: len(tokens)]
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            self.refuse_token(f'"{token}"')

    def refuse_token(self, wanted: str) -> NoReturn:
        if "|" in self.tokens[:2]:
            self.refuse("the only random effect offered is one intercept, added with +")
        self.refuse(f'{wanted} should come before "{self.tokens[0]}"' if self.tokens else f"it ends without {wanted}")

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f'The formula "{self.text}" cannot be used: {cause}. An example is "{EXAMPLE}".')
