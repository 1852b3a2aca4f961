"""``vrp.lagrangian_relaxation``: the Lagrangian subproblem as a model, for any solver."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name

from hybrid.linear.selection import chosen_constraints, given_multipliers, multiplier_limits
from vrpmodels.errors import InputError, UnsupportedError
from vrpmodels.highs.translation import active_objective


def relax_in_place(model: Any, relax: Any, multipliers: Any) -> Any:
    """Deactivate the constraints and the objective, and add and return the block ``lagrangian``."""
    if (goal := active_objective(model)) is None:
        raise InputError(f"{model.name} has no active objective to move the constraints into.")
    constraints = chosen_constraints(model, relax)
    for constraint in constraints:
        if constraint.body.polynomial_degree() not in (0, 1):
            raise UnsupportedError(
                f"{constraint.name} is not linear. Linearise it, or leave it out of relax."
            )
    sign = 1.0 if goal.is_minimizing() else -1.0
    first = given_multipliers(constraints, {} if multipliers is None else multipliers, sign)
    named = {constraint.name: constraint for constraint in constraints}
    limits = {name: multiplier_limits(constraint, sign) for name, constraint in named.items()}

    block = pyo.Block(concrete=True)
    model.add_component(unique_component_name(model, "lagrangian"), block)
    block.relaxed = pyo.Set(initialize=list(named), doc="The names of the relaxed constraints")
    block.multiplier = pyo.Param(
        block.relaxed,
        initialize=dict(zip(named, first, strict=True)),
        mutable=True,
        within=pyo.Reals,
        validate=lambda _, value, name: limits[name][0] <= value <= limits[name][1],
        doc="With the sign of a dual value. The wrong sign is refused, as it would give no bound",
    )
    block.slack = pyo.Expression(
        block.relaxed,
        rule=lambda b, name: _slack(named[name], sign * b.multiplier[name]),
        doc="The right-hand side less the body: a subgradient",
    )
    penalties = sum(block.multiplier[name] * block.slack[name] for name in named)
    block.objective = pyo.Objective(expr=goal.expr + penalties, sense=goal.sense, doc="The Lagrangian")
    for component in (goal, *constraints):
        component.deactivate()
    return block


def _slack(constraint: Any, pull: Any) -> Any:
    """Of a range, the lower side counts under a positive pull and the upper under a negative one."""
    if constraint.equality or not constraint.has_ub():
        return (constraint.lower if constraint.has_lb() else 0) - constraint.body
    if not constraint.has_lb():
        return constraint.upper - constraint.body
    middle, half = (constraint.lower + constraint.upper) / 2, (constraint.upper - constraint.lower) / 2
    return middle - half * pull / (abs(pull) + 1e-300) - constraint.body


def options_for(twin: Any, model: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Options that name a model's constraints, as options for its clone."""

    def counterpart(constraint: Any) -> Any:
        return pyo.ComponentUID(constraint, context=model).find_component_on(twin)

    constraints = chosen_constraints(model, options.get("relax"))
    moved = {**options, "relax": [counterpart(constraint) for constraint in constraints]}
    if isinstance(given := options.get("multipliers"), Mapping):
        moved["multipliers"] = ComponentMap((counterpart(c), value) for c, value in given.items())
    return moved
