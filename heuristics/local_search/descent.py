"""Granular descent: improving moves between near customers only, until there is none."""

from itertools import pairwise

import numpy as np

from heuristics.local_search.moves import gap_beside, try_cross, try_relocate, try_swap, try_two_opt
from heuristics.local_search.tours import LinkedTours, empty_tours, load_code, set_prices, store_code
from heuristics.network import Network
from heuristics.resources import Consumption, widest_limits
from heuristics.routes import Routes
from vrpmodels.budget import Budget
from vrpmodels.instance import Instance
from vrpmodels.jit import leaf

TWO_OPT, OR_OPT, ONE_ONE, ONE_ZERO = 1, 2, 4, 8
ANYWHERE = 16
"""Without this flag, 2-opt and Or-opt stay within a route, and 1-1 and 1-0 act between two."""
EITHER_WAY = 32
"""Or-opt may also turn its chain round."""

LONGEST_CHAIN = 3
MOST_ROUNDS = 1000  # ends a descent even if rounding errors make a cycle of moves look like gains
_NEIGHBOURS = 20
_CUSTOMERS_A_CALL = 500


def improve(instance: Instance, network: Network, routes: Routes, budget: Budget) -> Routes:
    """Make improving moves until there is none or the budget ends. Routes keep their vehicles.

    Overload and overrun cost far more than distance, so they are mended first where a move can do it.
    """
    kinds, operators = network.kinds, TWO_OPT | OR_OPT | ONE_ONE | ANYWHERE | EITHER_WAY
    barrier = 1e9 * float(
        kinds["rate"].max() * network.nodes["round_trip"].max() + kinds["fixed_cost"].max() or 1
    )
    tours = empty_tours(instance, network, None, routes.kinds, _NEIGHBOURS, barrier)
    set_prices(tours, Consumption(*(barrier / limit for limit in widest_limits(network))))
    code = np.insert(routes.stops, np.cumsum(routes.sizes), 0)
    load_code(tours, code)
    checked = tours.routes.copy()
    tours.visits["awake"] = 1
    for _ in range(MOST_ROUNDS):
        moved = False
        for first, end in pairwise([*range(1, instance.n + 1, _CUSTOMERS_A_CALL), instance.n + 1]):
            moved |= not budget.exhausted() and improve_awake(tours, operators, first, end)
        if not moved:
            # Who kept their adjacent stops sleeps on, but may have gained a move from a change nearby.
            changed = (tours.routes != checked)[tours.visits["route"]]
            if not changed[1:].any():
                break
            tours.visits["awake"], checked = (
                changed | changed[tours.neighbours].any(axis=1),
                tours.routes.copy(),
            )
    store_code(tours, code)
    sizes = tours.routes["count"]
    return Routes(code[code > 0], sizes[sizes > 0], routes.kinds[sizes > 0])


@leaf
def improve_awake(tours: LinkedTours, operators: int, first: int, end: int) -> bool:
    """One round of first improvement for the customers from ``first`` to ``end`` − 1. Whether any moved."""
    moved = False
    for u in range(first, end):
        if tours.visits[u].awake:
            tours.visits[u].awake = 0
            for rank in range(tours.neighbours.shape[1]):
                moved |= improve_pair(tours, u, tours.neighbours[u, rank], operators)
            if operators & ONE_ZERO:
                moved |= try_new_route(tours, u, operators, 0.0)
    return moved


@leaf
def improve_pair(tours: LinkedTours, u: int, v: int, operators: int) -> bool:
    """This and ``_try_chains`` are leaves because the descent is a tenth slower if they are steps."""
    together = tours.visits[u].route == tours.visits[v].route
    if not operators & ANYWHERE:
        operators &= TWO_OPT | OR_OPT if together else ONE_ONE | ONE_ZERO
    if operators & TWO_OPT:
        for way in range(2 if together else 4):
            if try_two_opt(tours, u, v, way, 0.0):
                return True
    if operators & (OR_OPT | ONE_ZERO) and _try_chains(tours, u, v, operators):
        return True
    return operators & ONE_ONE != 0 and try_swap(tours, u, v, 0.0)


@leaf
def _try_chains(tours: LinkedTours, u: int, v: int, operators: int) -> bool:
    """Puts a chain that has u at one end after v, or before it, so that u and v become neighbours."""
    for way in range(4 if operators & EITHER_WAY else 2):
        behind, turned = way & 1 == 0, way >= 2
        gap, end = gap_beside(tours, v, behind), u
        for _ in range(LONGEST_CHAIN if operators & OR_OPT else 1):
            first, last = (u, end) if behind != turned else (end, u)
            if not (turned and end == u) and try_relocate(tours, first, last, turned, gap, 0.0):
                return True
            end = tours.visits[end].after if behind != turned else tours.visits[end].before
            if end == 0:
                break
    return False


@leaf
def try_new_route(tours: LinkedTours, u: int, operators: int, threshold: float) -> bool:
    """Gives an unused vehicle u alone or, by 2-opt, the rest of u's route from u on."""
    if tours.terms[0].used == len(tours.routes):
        return False
    s = (u + tours.visits[u].place) % len(tours.routes)  # a start that varies, for fleets of several types
    while tours.routes[s].count:
        s = (s + 1) % len(tours.routes)
    if try_relocate(tours, u, u, False, (s, 0, 0), threshold):
        return True
    across = operators & ANYWHERE != 0
    return across and try_cross(tours, gap_beside(tours, u, False), (s, 0, 0), False, threshold)
