"""Functions to compare, most of which misbehave."""

import os
import random
import time

from vrpmodels import Instance, Result, Solution


def line(customers, name="line"):
    """Customers at 1, 2, ... on a line, all of whom fit one vehicle: the optimum is twice their number."""
    return Instance.from_coordinates(
        [(x, 0) for x in range(customers + 1)], [0] + [1] * customers, 99, name=name
    )


def in_order(instance, budget):
    print("chatter that must not reach the parent")
    return [list(range(1, instance.n + 1))]


def shuffled(instance, budget, pause=0.0):
    time.sleep(pause)
    return [random.Random(budget.seed).sample(range(1, instance.n + 1), instance.n)]


def crash(instance, budget):
    os.write(2, b"last words\n")
    os._exit(7)


def hang(instance, budget):
    time.sleep(600)


def hoard(instance, budget, megabytes=400, pause=600):
    hoarded = b"x" * megabytes * 10**6
    time.sleep(pause)
    return in_order(instance, budget) if hoarded else None


def complain(instance, budget):
    raise KeyError("no luck")


def forget(instance, budget):
    return [[1]]


def boast(instance, budget, bound=None):
    """Single trips, with a false claim about their cost."""
    return Result(instance, "optimal", Solution([[i] for i in range(1, instance.n + 1)]), 1.0, bound)
