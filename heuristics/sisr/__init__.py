"""Ruin and recreate with string removals, under simulated annealing (Christiaens and Vanden Berghe, 2020)."""

from heuristics.sisr.parameters import SisrParameters
from heuristics.sisr.search import Search
from vrpmodels.budget import Budget
from vrpmodels.instance import Instance
from vrpmodels.lazy import load
from vrpmodels.result import Result
from vrpmodels.solution import Solution
from vrpmodels.tracker import Tracker

__all__ = ["Search", "SisrParameters", "sisr"]


def sisr(
    instance: Instance, budget: Budget, parameters: SisrParameters, start: Solution | None = None
) -> Result:
    """The best routes that one run of :class:`Search` finds. An iteration is one ruin and one recreate."""
    if instance.has_products:
        return load("heuristics.products:search_products")(instance, budget, parameters, start)
    tracker = Tracker(instance, budget, start)
    tracker.announce("search")
    search = Search(instance, parameters, budget.seed)
    search.run(budget, tracker)
    message = "" if tracker.solution else "The search found no routes within the limits. Give it more time."
    return tracker.result("sisr", message, iterations=search.iterations)
