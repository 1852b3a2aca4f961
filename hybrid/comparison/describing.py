"""A user's function and its arguments as part of a run's key. Stored runs rely on every detail here."""

import functools
import hashlib
import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np


def described(value: Any, depth: int = 0) -> Any:
    """A description that is the same in every process, and changes with a function's text and arguments."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    kind = type(value).__qualname__
    if depth > 4:  # a closure may contain itself
        return kind
    if isinstance(value, np.ndarray | np.generic):
        return _digest(value.tobytes())
    if isinstance(value, set | frozenset):
        return sorted(repr(described(item, depth + 1)) for item in value)
    if isinstance(value, list | tuple):
        return [described(item, depth + 1) for item in value]
    if isinstance(value, Mapping):
        return {str(key): described(item, depth + 1) for key, item in value.items()}
    if isinstance(value, functools.partial):
        return described([value.func, value.args, value.keywords], depth)
    if inspect.ismethod(value):
        return described([value.__func__, value.__self__], depth)
    if inspect.isfunction(value):
        bound = [cell.cell_contents for cell in value.__closure__ or ()]
        arguments = described([value.__defaults__, value.__kwdefaults__, bound], depth)
        return f"{value.__qualname__} {_digest(repr([_text(value), arguments]).encode())}"
    if inspect.ismodule(value) or inspect.isclass(value):
        return value.__name__
    if hasattr(value, "__wrapped__"):
        return described(value.__wrapped__, depth + 1)
    if hasattr(value, "__dict__"):
        call = type(value).__call__ if callable(value) else None
        return [kind, described(call, depth + 1), described(vars(value), depth + 1)]
    return kind if " at 0x" in repr(value) else repr(value)


def _text(function: Any) -> str:
    try:
        return inspect.getsource(function)
    except OSError:  # typed at a prompt
        code = function.__code__
        return repr([code.co_code, code.co_names, [c for c in code.co_consts if not inspect.iscode(c)]])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
