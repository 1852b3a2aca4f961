"""``vrp.warm_start``."""

import logging
from typing import Any, NamedTuple

from hybrid.methods import find_heuristic
from hybrid.plugins.compiled import Compiled
from hybrid.plugins.standing import Standing
from hybrid.plugins.starts import Plan, StartFinder, preload
from vrpmodels.budget import Budget
from vrpmodels.errors import InputError
from vrpmodels.highs.stopping import until_stopped
from vrpmodels.result import Result


class Start(NamedTuple):
    """Whether the variables now hold a feasible point, its objective, and where it came from."""

    found: bool
    objective: float | None
    message: str

    def __bool__(self) -> bool:
        return self.found


def warm_start(
    model: Any,
    routes: Any,
    heuristic: str,
    time_limit: float,
    iterations: int | None,
    seed: int,
    repair: bool,
) -> Start:
    """Set the variables to a verified start. Without one, warn and leave them as they are."""
    find_heuristic(heuristic)
    if routes is None:
        preload(heuristic)
    compiled = Compiled(model, skip_nonlinear=True)
    standing = Standing(compiled)
    finder = StartFinder(standing, heuristic)
    budget = Budget(time_limit, iterations, seed)
    with until_stopped(budget):
        finder.find(budget, _given(compiled, routes), repair)
    if standing.values is None:
        further = " Neither other routes nor a repair gave one." if repair and not standing.proved else ""
        message = f"There is no warm start, and the variables are unchanged. {finder.rejection}{further}"
        logging.getLogger("vrpmodels").warning(message)
        return Start(False, None, message)
    compiled.form.load(standing.values)
    message = f"{finder.rejection} The start is from {standing.point_source}.".strip()
    if routes is not None and finder.rejection:
        logging.getLogger("vrpmodels").warning(message)
    goal = compiled.form.objective
    return Start(True, None if goal is None else goal(exception=False), message)


def _given(compiled: Compiled, routes: Any) -> Plan | None:
    if routes is None:
        return None
    if len(compiled.parts) > 1:
        raise InputError(
            f"The model has {len(compiled.parts)} routing blocks, so routes= is ambiguous. "
            "Apply the transformation to one block at a time."
        )
    if isinstance(routes, Result):
        if routes.solution is None:
            raise InputError(f"The result has no routes to start from: its status is {routes.status}.")
        routes = routes.solution
    return [compiled.parts[0].formulation.checked(routes)]
