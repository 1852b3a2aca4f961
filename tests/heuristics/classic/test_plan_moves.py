"""The moves' constant-time prices, against plans recomputed from nothing."""

import numpy as np
import pytest

from heuristics.classic import moves
from heuristics.classic.course import Convergence, course
from heuristics.classic.improvement import try_two_opt
from heuristics.classic.plan import load_code, set_prices
from heuristics.classic.setting import Setting
from tests.support import random_instance
from vrpmodels import Budget
from vrpmodels.feasibility import why_infeasible

LOAD_PRICE, LENGTH_PRICE = 3.0, 0.7


def routes_of(plan):
    return [plan.stops[r, 1 : route["count"] + 1].tolist() for r, route in enumerate(plan.routes)]


def recomputed(setting, routes):
    problem, total = setting.problem, 0.0
    for route, vehicle in zip(routes, setting.vehicles, strict=True):
        if route:
            distance = problem.distance[[0, *route], [*route, 0]].sum()
            total += vehicle["fixed_cost"] + vehicle["rate"] * distance
            total += LOAD_PRICE * max(problem.demand[route].sum() - vehicle["capacity"], 0)
            total += LENGTH_PRICE * max(distance + problem.service[route].sum() - problem.max_length, 0)
    used = sum(map(bool, routes))
    return total + problem.barrier * max(problem.least_routes - used, used - problem.most_routes, 0)


def loaded(setting, code):
    """A plan whose records have attributes, so that the moves run as plain Python."""
    plan = setting.new_plan()
    load_code(setting.problem, plan, code)
    plan = plan._replace(
        **{name: getattr(plan, name).view(np.recarray) for name in ("visits", "routes", "terms")}
    )
    set_prices(setting.problem, plan, LOAD_PRICE, LENGTH_PRICE)
    return plan


def attempt(problem, plan, kind, u, v, way, threshold):
    if kind == "swap":
        return moves.try_swap(problem, plan, u, v, threshold)
    if kind == "two-opt":
        return try_two_opt(problem, plan, u, v, way, threshold)
    last = plan.visits[u].after if way > 1 and plan.visits[u].after else u
    unused = np.flatnonzero(plan.routes["count"] == 0)
    gap = (unused[0], 0, 0) if len(unused) and v % 2 else moves.gap_beside(plan, v, way % 2 == 0)
    return moves.try_relocate(problem, plan, u, last, gap, threshold)


@pytest.mark.parametrize("kind", ["swap", "two-opt", "relocate"])
def test_a_move_is_made_exactly_when_its_true_change_is_below_the_threshold(kind):
    made = 0
    for seed in range(150):
        instance, random = random_instance(seed, least=4), np.random.default_rng(seed)
        if why_infeasible(instance):
            continue
        setting = Setting(instance, None, max(3, instance.fleet.min_routes), 5)
        stops = [*range(1, instance.n + 1), *[0] * (len(setting.vehicles) - 1)]
        code = np.append(random.permutation(stops), 0)
        move = (kind, *(random.permutation(instance.n)[:2] + 1), random.integers(4))
        plan = loaded(setting, code)
        before = recomputed(setting, routes_of(plan))
        if attempt(setting.problem, plan, *move, np.inf):
            made += 1
            assert sorted(c for route in routes_of(plan) for c in route) == list(range(1, instance.n + 1))
            change = recomputed(setting, routes_of(plan)) - before
            assert attempt(setting.problem, loaded(setting, code), *move, change + 1e-5), seed
            assert not attempt(setting.problem, loaded(setting, code), *move, change - 1e-5), seed
    assert made > 50


def test_progress_follows_the_iteration_limit_even_beside_a_time_limit():
    assert list(course(Budget(1000, 4))) == [(1, 0), (2, 0.25), (3, 0.5), (4, 0.75)]


def test_a_long_convergence_is_thinned_evenly():
    convergence = Convergence()
    for iteration in range(1, 8001):
        convergence.add(iteration, 1.0)
    assert [point[0] for point in convergence.points] == list(range(4, 8001, 4))
