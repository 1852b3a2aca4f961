"""Ruin: take whole customers, single products or whole compartments off their routes, or change a truck."""

from heuristics.products.plan import NOBODY, Plan, Problem
from heuristics.products.scratch import ALL, Scratch, covers, uniform
from heuristics.products.trucks import Trucks
from vrpmodels.jit import step

LONGEST_STRING = 10
MEAN_REMOVED = 10


@step
def release(plan: Plan, scratch: Scratch, customer: int, r: int, product: int) -> None:
    """Take a product of a customer, or ALL, off route r, or off whichever route if r is ALL."""
    listed, taken = False, False
    state = scratch.state[0]
    for k in range(state.removed):
        listed |= scratch.removed[k] == customer
    for p in range(plan.owner.shape[1]):
        owner = plan.owner[customer, p]
        if owner != NOBODY and covers(r, owner) and covers(product, p):
            scratch.slots[owner].touched = 1
            plan.owner[customer, p] = NOBODY
            taken = True
    if taken and not listed:
        scratch.removed[state.removed] = customer
        state.removed += 1


@step
def _some_product(plan: Plan, scratch: Scratch, customer: int) -> int:
    """A product of the customer that is on a route, at random, or ALL if none is."""
    products = plan.owner.shape[1]
    first = int(uniform(scratch.rng) * products)
    for p in range(first, first + products):
        if plan.owner[customer, p % products] != NOBODY:
            return p % products
    return ALL


@step
def remove_strings(problem: Problem, plan: Plan, scratch: Scratch) -> None:
    """Remove strings of stops near a random customer: the visits, the whole customers, or one product."""
    rng = scratch.rng
    centre = problem.customers[int(uniform(rng) * len(problem.customers))]
    style = uniform(rng)
    product = _some_product(plan, scratch, centre) if problem.split and style < 0.15 else ALL
    wanted = 1 + int(uniform(rng) * 2 * MEAN_REMOVED)
    for customer in problem.neighbours[centre]:
        p = _some_product(plan, scratch, customer)
        if p == ALL:
            continue
        r = plan.owner[customer, p]
        visits, stops = plan.routes[r].visits, plan.stops[r]
        if scratch.slots[r].touched and (visits <= 2 * LONGEST_STRING or uniform(rng) < 0.5):
            continue
        at = 1
        while stops[at] != customer:
            at += 1
        length = 1 + int(uniform(rng) * min(LONGEST_STRING, visits))
        first = max(1, min(at - int(uniform(rng) * length), visits + 1 - length))
        for k in range(first, first + length):
            release(plan, scratch, int(stops[k]), ALL if style > 0.5 else r, product)
        wanted -= length
        if wanted <= 0:
            return


@step
def remove_compartments(problem: Problem, plan: Plan, scratch: Scratch) -> None:
    """Empty one or two compartments or routes. The first compartment's product may not come back."""
    rng, state = scratch.rng, scratch.state[0]
    for turn in range(1 + (uniform(rng) < 0.7)):
        customer = problem.customers[int(uniform(rng) * len(problem.customers))]
        product = _some_product(plan, scratch, customer)
        if product == ALL:
            return
        r = plan.owner[customer, product]
        if not problem.split or uniform(rng) < 0.2:
            product = ALL
        elif turn == 0:
            state.banned_route, state.banned_product = r, product
        for at in range(1, plan.routes[r].visits + 1):
            release(plan, scratch, int(plan.stops[r, at]), r, product)


@step
def change_truck(problem: Problem, trucks: Trucks, plan: Plan, scratch: Scratch) -> None:
    """Give a random route another type, trading with a route that has it if none is spare."""
    rows = plan.rows[0]
    r, kind = int(uniform(scratch.rng) * rows), int(uniform(scratch.rng) * len(trucks.types))
    taken, partner = 0, r
    for other in range(r + 1, r + 1 + rows):
        if plan.routes[other % rows].visits and plan.routes[other % rows].kind == kind:
            taken += 1
            if uniform(scratch.rng) * taken < 1:
                partner = other % rows
    if plan.routes[r].visits == 0 or trucks.types[kind].available == 0:
        return
    if taken == trucks.types[kind].available:
        plan.routes[partner].kind = plan.routes[r].kind
        scratch.slots[partner].touched = 1
    plan.routes[r].kind = kind
    scratch.slots[r].touched = 1
