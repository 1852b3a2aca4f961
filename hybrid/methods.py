"""The table of methods, which the command, ``compare`` and the docs read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from vrpmodels.errors import InputError
from vrpmodels.lazy import load

if TYPE_CHECKING:
    from vrpmodels.parameters import Parameters
    from vrpmodels.result import Result


@dataclass(frozen=True)
class Method:
    """Where a method lives. Its function maps (instance, budget, parameters, start) to a result."""

    module: str
    function: str
    parameter_class: str
    kind: str
    summary: str

    @property
    def run(self) -> Callable[[Any, Any, Any, Any], "Result"]:
        return load(f"{self.module}:{self.function}")

    @property
    def parameters(self) -> type["Parameters"]:
        return load(f"{self.module}:{self.parameter_class}")


# fmt: off
METHODS = {
    "hybrid": Method("hybrid.driver", "hybrid", "HybridParameters", "exact",
                     "search, Lagrangian bound and proof together (the default)"),
    "sisr": Method("heuristics.sisr", "sisr", "SisrParameters", "heuristic",
                   "ruin and recreate under simulated annealing"),
    "savings": Method("heuristics.construction", "savings", "ConstructionParameters", "heuristic",
                      "Clarke and Wright's savings, then local search"),
    "sweep": Method("heuristics.construction", "sweep", "ConstructionParameters", "heuristic",
                    "Gillett and Miller's sweep, then local search"),
    "paco": Method("heuristics.paco", "paco", "PacoParameters", "heuristic",
                   "ant colony with personal bests (Kao et al., 2012)"),
    "aco": Method("heuristics.paco", "aco", "PacoParameters", "heuristic",
                  "the ant colony that PACO is compared with"),
    "ps-aco": Method("heuristics.paco", "ps_aco", "PacoParameters", "heuristic",
                     "the swarm-guided colony that PACO is compared with"),
    "iqea": Method("heuristics.iqea", "iqea", "IqeaParameters", "heuristic",
                   "quantum-inspired evolution (Cui et al., 2013)"),
    "iqea-plus": Method("heuristics.iqea", "iqea_plus", "IqeaParameters", "heuristic",
                        "IQEA with local search"),
    "pso-continuous": Method("heuristics.swarm", "pso_continuous", "RoutingSwarmParameters", "heuristic",
                             "SSS-APSO over a real key for each customer (Pornsing, 2014)"),
    "pso-discrete": Method("heuristics.swarm", "pso_discrete", "RoutingSwarmParameters", "heuristic",
                           "SSS-APSO over customer orders (Pornsing, 2014)"),
    "sr2": Method("heuristics.swarm", "sr2", "RoutingSwarmParameters", "heuristic",
                  "particle swarm with the SR-2 decoder"),
    "prob-matrix": Method("heuristics.swarm", "prob_matrix", "RoutingSwarmParameters", "heuristic",
                          "particle swarm over a probability matrix"),
    "pso-lr": Method("hybrid.pso_lr", "pso_lr", "PsoLrParameters", "heuristic",
                     "Hybrid PSO-LR for partitioned vehicles (Pornsing, 2014)"),
    "mip": Method("hybrid.mip", "mip", "MipParameters", "exact",
                  "a Pyomo formulation on HiGHS, warm-started"),
    "ortools": Method("hybrid.baselines.ortools_routing", "ortools", "OrtoolsParameters", "baseline",
                      "OR-Tools routing with guided local search"),
    "cpsat": Method("hybrid.baselines.cpsat", "cpsat", "CpsatParameters", "baseline",
                    "OR-Tools CP-SAT with a multiple circuit"),
    "pyvrp": Method("hybrid.baselines.pyvrp_search", "pyvrp", "PyvrpParameters", "baseline",
                    "PyVRP (needs the extra bench)"),
}
# fmt: on

BOUND_METHODS = ("lagrangian", "k-tree", "lp", "columns")


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"There is no method {name!r}. Choose one of: {', '.join(METHODS)}.")
    return METHODS[name]


def require_bound(name: str) -> None:
    if name not in BOUND_METHODS:
        raise InputError(f"There is no bound {name!r}. Choose one of: {', '.join(BOUND_METHODS)}.")


def find_heuristic(name: str) -> Method:
    """A method of our own that can supply upper bounds and warm starts."""
    known = [key for key, method in METHODS.items() if method.kind == "heuristic"]
    if name not in known:
        raise InputError(f"There is no heuristic {name!r}. Choose one of: {', '.join(known)}.")
    return METHODS[name]
