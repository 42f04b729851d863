"""What every table of the study file is built from."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _folded(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(_as_list)]
Positive = Annotated[float, Field(gt=0)]
#: Add to a ``Literal`` so that its choices are accepted in any letter case.
AnyCase = BeforeValidator(_folded)
OneOrMany = BeforeValidator(_as_list)


class Settings(BaseModel):
    """Base of every table in the study file: frozen, and strict about unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True)
