"""Parameters whose defaults depend on a preset or a variant."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from vrpmodels.parameters import Parameters


def settle(parameters: Parameters, defaults: Mapping[str, Any]) -> SimpleNamespace:
    """Every field's value, with ``defaults`` in place of those left at ``None``."""
    given = vars(parameters)
    return SimpleNamespace(**(given | {name: defaults[name] for name in defaults if given.get(name) is None}))
