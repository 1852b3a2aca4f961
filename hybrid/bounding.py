"""A run of one bounding method, with a heuristic beside it for the upper bound."""

import math

from hybrid.certificates import Certificate
from hybrid.certificates.issuing import radial_certificate, route_certificate
from hybrid.exact.cut_and_price import Limits
from hybrid.exact.proof import Proof
from hybrid.relaxations.k_tree import k_tree_bound
from hybrid.relaxations.lagrangian import LagrangianBound
from hybrid.relaxations.routing import MOST_CUSTOMERS
from hybrid.upper_bounds import UpperBounds, together
from vrpmodels.budget import Budget
from vrpmodels.errors import UnsupportedError
from vrpmodels.instance import Instance
from vrpmodels.lazy import load
from vrpmodels.result import Result
from vrpmodels.tolerance import proves
from vrpmodels.tracker import Tracker


class Bounding:
    def __init__(self, instance: Instance, budget: Budget, heuristic: str, certify: bool) -> None:
        self.instance, self.certify = instance, certify
        self.tracker = Tracker(instance, budget)
        self.budget = budget.part(threads=1)
        self.threads = budget.threads
        self.upper = UpperBounds(heuristic, self.tracker, budget.seed)
        self.lagrangian = LagrangianBound(self.tracker, self.upper)
        self.multipliers: list[float] | None = None
        self.certificate: Certificate | None = None

    def run(self, method: str) -> tuple[Result, list[float] | None, Certificate | None]:
        if method != "lagrangian" and self.instance.n > MOST_CUSTOMERS:
            raise UnsupportedError(
                f"The bound {method} takes at most {MOST_CUSTOMERS:,} customers, and the instance has "
                f"{self.instance.n:,}. Use the bound lagrangian."
            )
        task = {
            "lagrangian": self._lagrangian,
            "k-tree": self._k_tree,
            "lp": self._lp,
            "columns": self._columns,
        }[method]
        self.tracker.announce("first routes")
        self.upper.first_turn(self.budget, 0.1)
        self.tracker.raise_bound(0.0)
        self.tracker.announce(f"{method} bound")
        if self.threads > 1 and self.budget.time_limit is not None:
            together([task, self._keep_searching], self.budget, lambda: True)
        else:
            task()
        return self.tracker.result(method, self._message()), self.multipliers, self.certificate

    def _keep_searching(self) -> None:
        while not self.budget.exhausted():
            self.upper.next_turn(self.budget)
            if self.tracker.finished:  # a certificate may still be on its way
                self.budget.stop.wait(0.02)

    def _lagrangian(self) -> None:
        if self.instance.has_products:
            load("hybrid.products:products_bound")(self.instance, self.budget, self.tracker)
            return
        self._relax(self.budget, 2e-5, self.budget.iterations)
        if (
            self.lagrangian.routes
            and not self.lagrangian.priced
            and not self.certify
            and not self.budget.exhausted()
        ):
            self._k_tree()
        if self.threads == 1 and not self.tracker.finished and not self.budget.exhausted():
            self.upper.first_turn(self.budget, 0.5)  # takes up the relaxed routes

    def _relax(self, budget: Budget, tolerance: float, rounds: int | None) -> None:
        lagrangian = self.lagrangian
        lagrangian.run(budget, tolerance, math.inf if rounds is None else rounds)
        found = [radial_certificate(self.instance, lagrangian.radial)] if lagrangian.radial else []
        if lagrangian.routes and lagrangian.routes.best:
            found.append(route_certificate(lagrangian.routes, lagrangian.routes.best))
        if found and self.tracker.bound < math.inf:
            self.certificate = max(found, key=lambda certificate: certificate.bound)
            self.multipliers = self.certificate.multipliers

    def _k_tree(self) -> None:
        self.multipliers = k_tree_bound(self.instance, self.budget, self.tracker).tolist()

    def _lp(self) -> None:
        load("hybrid.relaxations.two_index:lp_bound")(self.instance, self.budget, self.tracker)

    def _columns(self) -> None:
        self._relax(self.budget.part(0.6 * self.budget.remaining()), 2e-4, 30 + self.instance.n // 4)
        if self.threads == 1 and not self.tracker.finished:
            self.upper.first_turn(self.budget, 0.2)
        if self.lagrangian.routes is None or self.tracker.finished:
            return
        self.tracker.announce("columns and cuts")
        rounds = Limits.cut_rounds if self.budget.iterations is None else self.budget.iterations
        proof = Proof(self.tracker, Limits(cut_rounds=rounds, branch=False))
        proof.plant_routes(self.lagrangian.routes)
        proof.step_routes(self.budget)

    def _message(self) -> str:
        certificate, best = self.certificate, min(self.tracker.bound, self.tracker.cost)
        if not self.certify or certificate is None or proves(certificate.bound, best, self.instance.integral):
            return ""
        return f"The certificate covers the Lagrangian bound alone, which is {certificate.bound:.10g}."
