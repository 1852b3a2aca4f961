"""Which constraints to dualise, and the signs that their multipliers may have."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.component import ComponentBase

from vrpmodels.errors import InputError


def chosen_constraints(model: Any, relax: Any) -> list[Any]:
    """The active members of what ``relax`` names: constraints, indexed or not, slices, or their names."""
    active = ComponentSet(model.component_data_objects(pyo.Constraint, active=True))
    chosen = ComponentSet()
    for constraint in _members(model, relax):
        if constraint not in active:
            raise InputError(f"{constraint.name} is not an active constraint of {model.name}.")
        chosen.add(constraint)
    if not chosen:
        raise InputError("relax must name at least one active constraint, as in relax=[model.capacity].")
    return list(chosen)


def _members(model: Any, entry: Any) -> Iterator[Any]:
    if isinstance(entry, str):
        if (found := model.find_component(entry)) is None:
            raise InputError(f"{model.name} has no constraint named {entry!r}.")
        entry = found
    if isinstance(entry, pyo.Constraint) and entry.is_indexed():
        if not entry.active:
            raise InputError(f"{entry.name} is not an active constraint of {model.name}.")
        yield from (member for member in entry.values() if member.active)
    elif isinstance(entry, ComponentBase):
        if getattr(entry, "ctype", None) is not pyo.Constraint:
            raise InputError(f"Only constraints can be relaxed, and {entry} is none.")
        yield entry
    elif isinstance(entry, Iterable):
        for inner in entry:
            yield from _members(model, inner)
    elif entry is not None:
        raise InputError(f"Only constraints can be relaxed, and {entry} is none.")


def multiplier_limits(constraint: Any, sign: float) -> tuple[float, float]:
    """A multiplier is a dual value: the objective's change for each unit more on the right-hand side."""
    least, most = (-math.inf if constraint.has_ub() else 0.0), (math.inf if constraint.has_lb() else 0.0)
    return (least, most) if sign > 0 else (0.0 - most, 0.0 - least)


def given_multipliers(constraints: list[Any], given: Any, sign: float) -> list[float]:
    """A checked value for each constraint, from a map that may leave some out."""
    if not hasattr(given, "items"):
        raise InputError("multipliers must map constraints to numbers.")
    values = ComponentMap((constraint, 0.0) for constraint in constraints)
    for constraint, value in given.items():
        if constraint not in values:
            raise InputError(f"There is a multiplier for {constraint}, which is not a relaxed constraint.")
        least, most = multiplier_limits(constraint, sign)
        if not (math.isfinite(value) and least <= value <= most):
            raise InputError(
                f"The multiplier of {constraint.name} must lie between {least:g} and {most:g}, not at "
                f"{value!r}. It has the sign of a dual value."
            )
        values[constraint] = float(value)
    return list(values.values())
