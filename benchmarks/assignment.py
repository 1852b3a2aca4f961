"""The generalized assignment problem: ``hybrid`` against plain HiGHS, on gap1 to gap12 and types a to e."""

import csv
import sys
from statistics import fmean
from typing import NamedTuple

import common
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from hybrid.assignment import AssignmentProblem, AssignmentResult, read_assignment, solve_assignment


class Entry(NamedTuple):
    name: str
    maximize: bool
    best_known: float

    def read(self) -> AssignmentProblem:
        return read_assignment(common.data_folder() / "gap" / self.name, maximize=self.maximize)


def entries() -> list[Entry]:
    with (common.data_folder() / "gap" / "reference.csv").open() as table:
        return [
            Entry(row["name"], row["sense"] == "max", float(row["best_known"]))
            for row in csv.DictReader(table)
        ]


def linear_bound(problem: AssignmentProblem) -> float:
    capacity = sparse.block_diag([row[None, :] for row in problem.weights])
    once = sparse.hstack([sparse.eye(problem.jobs)] * problem.agents)
    return linprog(problem.costs.ravel(), capacity, problem.capacities, once, np.ones(problem.jobs)).fun


def solved(entry: Entry, method: str, seed: int) -> AssignmentResult:
    result = solve_assignment(entry.read(), method, time_limit=arguments.time_limit, seed=seed)
    print(
        f"{entry.name:8} {entry.best_known:7g}  {method:10} {result.status:11} "
        f"{result.cost!s:>9} {result.bound!s:>9} {result.seconds:6.1f} s",
        flush=True,
    )
    if result.bound is not None and (result.bound - entry.best_known) * (-1 if entry.maximize else 1) > 0:
        sys.exit("WRONG BOUND: it is beyond the best-known value.")
    return result


def summarise(method: str, runs: list[tuple[Entry, AssignmentResult]]) -> str:
    gaps = [(r.cost / entry.best_known - 1, r.gap) for entry, r in runs if r.cost and r.gap is not None]
    if not gaps:
        return f"{method}: no assignments"
    over, certified = map(fmean, zip(*gaps, strict=True))
    proved = sum(result.status == "optimal" for _, result in runs)
    return (
        f"{method}: {len(gaps)} of {len(runs)} solved, {proved} proved; mean gap to best known {over:.3%}, "
        f"mean certified gap {certified:.3%}"
    )


parser = common.flags(__doc__, time_limit=30, stored=False)
parser.add_argument("--methods", nargs="+", default=["hybrid", "mip"], help="on types a to e")
arguments = parser.parse_args()
chosen = [
    (entry, seed) for entry in common.subset(entries(), arguments) for seed in range(1, arguments.seeds + 1)
]
small = [(entry, solved(entry, "hybrid", seed)) for entry, seed in chosen if entry.name.startswith("gap")]
large: dict[str, list[tuple[Entry, AssignmentResult]]] = {}
for entry, seed in chosen:
    for method in () if entry.name.startswith("gap") else arguments.methods:
        large.setdefault(method, []).append((entry, solved(entry, method, seed)))

if small:
    hits = sum(result.cost == entry.best_known for entry, result in small)
    print(f"gap1 to gap12, both senses: the optimum in {hits} of {len(small)} runs")
for method, runs in large.items():
    print("Types a to e,", summarise(method, runs))
margins = [
    result.details["knapsack_bound"] / linear_bound(result.problem) - 1
    for runs in large.values()
    for _, result in runs
    if "knapsack_bound" in result.details
]
if margins:
    print(
        f"Knapsack bound over LP bound, in the {len(margins)} runs that needed it: "
        f"least {min(margins):+.3%}, mean {fmean(margins):+.3%}"
    )
