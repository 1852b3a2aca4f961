"""One call of the compiled search for cycles: set up its plan, run it, and read the routes."""

import numpy as np

from heuristics.network import Network
from heuristics.routes import Routes
from heuristics.sisr.cycles.kernel import exchange
from heuristics.sisr.cycles.scan import COST
from heuristics.sisr.cycles.table import BLOCK, FIELDS, LINK, LOAD, LONGEST, POSITION, STATE, CyclePlan
from heuristics.sisr.simd import NEVER, WIDTH
from heuristics.sisr.vectors import STOP, aligned_rows
from vrpmodels.arrays import Ints

_MOST_LINKS = 64
_STEP_WORK = 50
"""The scanned blocks that count as an iteration, since they take about as long as a ruin and recreate."""
_HEAT = 0.55
"""Many cycles are tried against each threshold, so the same temperature would stir more than in a ruin."""
_FEWEST_CUSTOMERS, _LONG_ROUTE = 150, 16


def usual_share(routes: Routes, short: bool) -> float:
    """The share of the iterations that cycles are worth. For a small instance they are not even compiled."""
    if not _FEWEST_CUSTOMERS <= len(routes.stops) < _LONG_ROUTE * len(routes):
        return 0.0
    return 0.55 if short else 0.25


def exchanged(
    network: Network,
    routes: Routes,
    least: int,
    near: int,
    temperature: float,
    steps: int,
    seed: int,
    halt: Ints,
) -> tuple[Routes, int]:
    """The routes after so many iterations, and how many were made before another thread set ``halt[0]``.

    Every route that a cycle changes is within the capacity, and ``least`` routes or more remain.
    """
    state, slots = np.zeros(1, STATE), len(routes)
    longest = int(routes.sizes.max()) + WIDTH
    state["random"], state["near"] = seed, near
    state["closable"], state["longest"] = max(0, slots - least), longest
    rows = aligned_rows((slots, FIELDS, longest + 2 * LONGEST + WIDTH + 2), np.float64)
    positions = np.arange(rows.shape[2])
    rows[:, STOP, 1:][positions[:-1] < routes.sizes[:, None]] = routes.stops
    rows[0, POSITION], rows[:, LOAD::4] = positions, -NEVER
    blocks = near * rows.shape[2] // WIDTH + 1
    plan = CyclePlan(
        rows=rows,
        sizes=routes.sizes.astype(np.int64),
        room=np.zeros(slots),
        route_of=np.full(len(network.nodes), slots, np.uint32),
        customers=routes.stops.astype(np.uint32),
        links=np.zeros(_MOST_LINKS, LINK),
        nearby=np.zeros(near, np.int64),
        blocks=np.zeros(blocks, BLOCK),
        detours=np.zeros(slots),
        lanes=aligned_rows((1, COST + LONGEST + 1, WIDTH * blocks), np.float64),
        state=state,
    )
    strings = np.zeros((slots, 2 + LONGEST), np.int64)
    work = exchange(network, plan, strings, _HEAT * temperature, _STEP_WORK * steps, halt)
    stops, used = rows[:, STOP, 1:][positions[:-1] < plan.sizes[:, None]], plan.sizes > 0
    done = min(steps, work // _STEP_WORK)
    return Routes(stops.astype(np.int64), plan.sizes[used], routes.kinds[used]), done
