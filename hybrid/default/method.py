"""The default method: search, bound and proof, and how they share the time."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hybrid.default import tuning
from hybrid.default.first_run import compiling_the_proof
from hybrid.exact.compiling import compile_the_rest
from hybrid.exact.cut_and_price import Limits
from hybrid.exact.proof import Proof
from hybrid.exact.tree import Tree
from hybrid.methods import BOUNDS, UNPRICED, find_heuristic
from hybrid.relaxations.k_tree import k_tree_bound
from hybrid.relaxations.lagrangian import LagrangianBound, tracker_for_bounds
from hybrid.relaxations.primal import PrimalHeuristic, together
from hybrid.relaxations.relaxed import explanation
from vrpmodels import clock
from vrpmodels.budget import Budget
from vrpmodels.feasibility import least_routes
from vrpmodels.features import admit
from vrpmodels.instance import Instance
from vrpmodels.parameters import Parameters
from vrpmodels.result import Result, relative_gap
from vrpmodels.solution import Solution
from vrpmodels.tracker import Tracker


@dataclass(frozen=True)
class HybridParameters(Parameters):
    """``memory_mb`` caps the labels, the enumerated routes and the trees. ``mip_routes`` is the most routes
    that go to the set-partitioning MIP; larger pools are branched on. ``prove=False`` stops at the bound."""

    heuristic: str = "sisr"
    prove: bool = True
    memory_mb: float = 2000.0
    mip_routes: int = Limits.mip_routes
    cut_rounds: int = Limits.cut_rounds

    def validate(self) -> None:
        find_heuristic(self.heuristic)
        self.require("memory_mb", above=0)
        self.require("mip_routes", "cut_rounds", least=0)


def hybrid(
    instance: Instance, budget: Budget, parameters: HybridParameters, start: Solution | None
) -> Result:
    run = _HybridRun(Tracker(instance, budget, start), parameters)
    run.execute()
    message = explanation(run.tracker, run.upper, None if run.priced else UNPRICED)
    result = run.tracker.result("hybrid", message, nodes=run.proof.nodes if run.proof else 0)
    if clock.has_paused() and not budget.stopped():
        compile_the_rest()
    return result


class _HybridRun:
    """The search works on ``tracker``. So do pricing and the trees. Other bounds work on ``relaxed``,
    which is the same unless the instance has the wider rules."""

    def __init__(self, tracker: Tracker, parameters: HybridParameters) -> None:
        self.tracker, self.parameters, self.instance = tracker, parameters, tracker.instance
        self.threads, self.iterations = tracker.budget.threads, tracker.budget.iterations
        self.budget = tracker.budget.part(threads=1, iterations=None)
        self.upper = PrimalHeuristic(parameters.heuristic, tracker, self.budget.seed)
        limits = Limits.within(parameters.memory_mb * 2**20, self.threads)
        self.limits = replace(limits, mip_routes=parameters.mip_routes, cut_rounds=parameters.cut_rounds)
        self.relaxed = tracker
        self.proof: Proof | None = None
        self.priced = False
        self.small = self.instance.n <= tuning.SMALL_CUSTOMERS
        self.provable = parameters.prove and self.instance.n <= tuning.PROVABLE_CUSTOMERS
        self.shares = tuning.SMALL if self.small else tuning.MEDIUM if self.provable else tuning.LARGE

    def execute(self) -> None:
        self.tracker.announce("search")
        if self.iterations is not None:
            # In sequence, and by counts alone, so that one thread gives the same routes every time.
            seconds = tuning.COUNTED_SEARCH_SHARE * self.budget.remaining()
            counted = self.budget.part(seconds, iterations=self.iterations, threads=self.threads)
            with compiling_the_proof(self.tracker.budget, self.upper.compile):
                self.upper.improve(counted)
            self._prove(self.budget)
            return
        with compiling_the_proof(self.tracker.budget, self.upper.compile):
            self.upper.first_turn(self.budget, self.shares.first_search)
        if self.threads == 1:
            self._prove(self.budget.part(self.shares.lone_proof * self.budget.remaining()))
            self._search_to_the_end(self.upper)
        else:
            lanes: list[Callable[[], None]] = [partial(self._search_lane, k) for k in range(self.threads - 1)]
            together([self._prove_then_search, *lanes], self.budget, lambda: self.tracker.finished)

    @property
    def _over(self) -> bool:
        return self.tracker.finished or self.budget.exhausted()

    def _gap(self, bound: float) -> float:
        """0 while there are no routes: then only a proof can settle the instance."""
        return relative_gap(self.tracker.cost if self.tracker.solution else None, max(bound, 0.0)) or 0.0

    def _other_search(self, lane: int) -> PrimalHeuristic:
        return PrimalHeuristic(self.parameters.heuristic, self.tracker, self.budget.seed + 7919 * lane)

    def _search_to_the_end(self, upper: PrimalHeuristic) -> None:
        self.tracker.announce("search")
        while not self._over:
            upper.improve(self.budget.part())

    def _prove_then_search(self) -> None:
        self._prove(self.budget)
        self._search_to_the_end(self._other_search(self.threads))

    def _search_lane(self, lane: int) -> None:
        """The search turns to the trees once it has stopped finding better routes."""
        upper = self._other_search(lane) if lane else self.upper
        if not self.provable:
            self._search_to_the_end(upper)
        cost, improved_at = math.inf, 0.0
        if self.provable and not self.small:
            upper.improve(self.budget.part(tuning.long_search(self.instance.n, self.budget.remaining())))
            cost, improved_at = self.tracker.cost, tuning.ANNEAL_SETTLES * upper.seconds
        while not self._over:
            if self.tracker.cost < cost:
                cost, improved_at = self.tracker.cost, upper.seconds
            stale = tuning.search_is_stale(upper.seconds, improved_at, self.budget.elapsed())
            if not (stale and self._help()):
                upper.next_turn(self.budget, brief=stale and self.small)

    def _help(self) -> bool:
        """Take a node if the tree may close, or else parts of the node that is in hand."""
        if (proof := self.proof) is None:
            return False
        if self._gap(self.tracker.bound) <= tuning.helping_gap(self.instance.n):
            edges = self._edges_pay(proof) and proof.step_edges(self.budget)
            if edges or proof.step_routes(self.budget):
                return True
        return proof.crew.stand_by(tuning.STANDING_BY)

    def _edges_pay(self, proof: Proof) -> bool:
        tree = proof.edge_tree
        return tree is not None and tuning.edges_pay(self._gap(tree.bound), self._gap(self.tracker.bound))

    def _keep_search_going(self) -> None:
        """With one thread, the proof hands over to the search whenever that has had less than its share."""
        behind = self.upper.seconds < tuning.SEARCH_SHARE * self.budget.elapsed()
        if self.threads == 1 and self.iterations is None and behind:
            self.upper.next_turn(self.budget)

    def _prove(self, budget: Budget) -> None:
        """Bound the cost, and go on to a proof where one is within reach and memory lasts."""
        self.tracker.raise_bound(0.0)
        try:
            self.relaxed = relaxed = tracker_for_bounds(self.tracker, budget.remaining())
            if relaxed.bound < math.inf:
                self._bound_and_branch(LagrangianBound(relaxed, self.upper, self.limits.labels), budget)
        except MemoryError:
            self.proof = None

    def _bound_and_branch(self, lagrangian: LagrangianBound, budget: Budget) -> None:
        instance = self.relaxed.instance
        if self.provable:
            self.proof = Proof(self.tracker, self.limits, self._keep_search_going, self.upper.suggest)
            self._run_proofs(self.proof, lagrangian, budget)
        else:
            rounds = math.inf if self.iterations is None else tuning.COUNTED_ROUNDS
            lagrangian.run(budget, tuning.LARGE.tolerance, rounds)
        self.priced = lagrangian.priced or bool(
            self.proof and self.proof.route_tree and self.proof.route_tree.bound > 0
        )
        unpriced = lagrangian.routes and not self.priced and not BOUNDS["k-tree"].objection(instance)
        if unpriced and not (budget.exhausted() or self._over):
            k_tree_bound(admit(instance, "bound", "k-tree", BOUNDS), budget, self.relaxed)

    def _run_proofs(self, proof: Proof, lagrangian: LagrangianBound, budget: Budget) -> None:
        if self.small and self.instance.n >= tuning.LONG_ROUTE * least_routes(self.instance):
            self._try_edges(proof, budget)
        if self.tracker.finished:
            return
        lagrangian.most_pricing = tuning.PRICING_BEFORE_A_TREE
        lagrangian.run(budget, self.shares.tolerance, self.shares.rounds)
        if lagrangian.routes:
            self.tracker.announce("branch-cut-and-price")
            proof.plant_routes(lagrangian.routes)
            self._exhaust(proof, budget, proof.route_tree, proof.step_routes)
        if self._may_go_on(proof, budget) and (proof.route_tree or not lagrangian.priced):
            proof.plant_edges()
            self.tracker.announce("branch-and-cut")
            self._exhaust(proof, budget, proof.edge_tree, proof.step_edges)

    def _try_edges(self, proof: Proof, budget: Budget) -> None:
        """Branch-and-cut gets a first share of the time for as long as its gap falls fast enough."""
        proof.plant_edges()
        if (tree := proof.edge_tree) is None:
            return
        self.tracker.announce("branch-and-cut")
        alone = self.threads == 1 or self.iterations is not None
        share = budget.part(
            (tuning.EDGE_TRIAL_SHARE if alone else tuning.SHARED_EDGE_TRIAL) * budget.remaining()
        )
        while self._may_go_on(proof, share) and proof.step_edges(budget):
            if self._gap(tree.bound) > tuning.edge_gap_on_course(tree.nodes):
                return

    def _exhaust(
        self, proof: Proof, budget: Budget, tree: Tree[Any] | None, step: Callable[[Budget], bool]
    ) -> None:
        while self._may_go_on(proof, budget) and tree and not tree.exhausted:
            if not (step(budget) or proof.crew.stand_by(tuning.STANDING_BY)):
                time.sleep(0.002)  # another thread holds the only open node

    def _may_go_on(self, proof: Proof, budget: Budget) -> bool:
        counted_out = (
            self.iterations is not None and proof.nodes > self.iterations / tuning.ITERATIONS_PER_NODE
        )
        return not (counted_out or self.tracker.finished or budget.exhausted())
