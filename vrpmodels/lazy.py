"""Imports on first use, so that no path pays for Pyomo, numba or matplotlib unless it needs them."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def load(target: str) -> Any:
    """The object named by ``"package.module:name"``."""
    module, _, name = target.partition(":")
    return getattr(import_module(module), name)


def lazy_names(package: str, modules: Mapping[str, str]) -> Callable[[str], Any]:
    """A module-level ``__getattr__`` that finds each public name in its module.

    The package also gets a ``__dir__``, without which ``help`` and completion would show none of them.
    """
    namespace = vars(sys.modules[package])
    namespace["__dir__"] = lambda: sorted({*namespace, *modules})

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return load(f"{modules[name]}:{name}")

    return find
