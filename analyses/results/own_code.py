"""A digest of a lab's own function, so that editing it never brings back results from before the edit."""

from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any


def digest_function(function: Callable[..., Any]) -> str:
    """Covers its code, its defaults and the values that it names, among them the lab's functions and modules."""
    import joblib

    return str(joblib.hash(list(_describe(function, set()))))[:12]


def _describe(value: Any, seen: set[int]) -> Iterator[Any]:
    if isinstance(value, CodeType):
        yield value.co_code, value.co_names
        for constant in value.co_consts:
            yield from _describe(constant, seen)
    elif isinstance(value, ModuleType):
        file = getattr(value, "__file__", None)
        yield Path(file).read_bytes() if file and _is_own(value.__name__, file) else value.__name__
    elif isinstance(value, FunctionType) and _is_own(value.__module__, value.__code__.co_filename):
        if id(value) not in seen:
            seen.add(id(value))
            named = [value.__globals__[name] for name in _list_names(value.__code__) if name in value.__globals__]
            closed = [cell.cell_contents for cell in value.__closure__ or ()]
            for part in (value.__code__, value.__defaults__, value.__kwdefaults__, *named, *closed):
                yield from _describe(part, seen)
    else:
        yield getattr(value, "__qualname__", "") if callable(value) else value


def _list_names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _list_names(constant)


def _is_own(module: str | None, file: str) -> bool:
    installed = "site-packages" in file or "dist-packages" in file or "lib/python" in file
    return not installed and not (module or "").startswith("entrainlab")
