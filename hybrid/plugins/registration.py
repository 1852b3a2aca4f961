"""The plugins as Pyomo's factories see them: names, options and docs.

This runs in the middle of whichever import first loads Pyomo, so the work is imported only on use.
"""

from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.common.config import Bool, ConfigDict, ConfigValue, NonNegativeFloat, NonNegativeInt
from pyomo.core.base.transformation import Transformation, TransformationFactory
from pyomo.opt import SolverFactory

from vrpmodels import clock
from vrpmodels.errors import InputError
from vrpmodels.lazy import load


def _options(**declared: tuple[Any, Any, str]) -> ConfigDict:
    config = ConfigDict()
    for name, (default, domain, description) in declared.items():
        config.declare(name, ConfigValue(default, domain, description))
    return config


class _Delegating(Transformation):
    CONFIG: ConfigDict
    function: str

    def _apply_to(self, model: Any, **options: Any) -> Any:
        if unknown := sorted(options.keys() - self.CONFIG.keys()):
            raise InputError(f"There is no option {unknown[0]!r}. The options are: {', '.join(self.CONFIG)}.")
        return load(self.function)(model, **dict(self.CONFIG(options).items()))


@TransformationFactory.register("vrp.warm_start", doc="Set all variables to a feasible start")
class WarmStart(_Delegating):
    function = "hybrid.plugins.warm_start:warm_start"
    CONFIG = _options(
        routes=(None, None, "Routes, a Solution or a Result to start from, in place of the heuristic's"),
        heuristic=("sisr", str, "The heuristic that supplies routes"),
        time_limit=(10.0, NonNegativeFloat, "Seconds for the heuristic and the repair together"),
        iterations=(None, NonNegativeInt, "The heuristic's iteration limit"),
        seed=(0, NonNegativeInt, "The heuristic's seed"),
        repair=(True, Bool, "Whether to look further if the model rejects the first routes"),
    )


@TransformationFactory.register("vrp.capacity_cuts", doc="Add rounded capacity cuts at the root")
class CapacityCuts(_Delegating):
    function = "hybrid.plugins.root_cuts:add_capacity_cuts"
    CONFIG = _options(time_limit=(10.0, NonNegativeFloat, "Seconds for the rounds of separation"))


@TransformationFactory.register("vrp.lagrangian_relaxation", doc="Move linear constraints into the objective")
class LagrangianRelaxation(_Delegating):
    function = "hybrid.linear.transformation:relax_in_place"
    CONFIG = _options(
        relax=(None, None, "The constraints to dualise"),
        multipliers=(None, None, "A map from constraints to their first multipliers, which are otherwise 0"),
    )

    def _create_using(self, model: Any, **options: Any) -> Any:
        """The options name the original's constraints, so they are looked up in the copy."""
        twin = model.clone()
        self._apply_to(twin, **load("hybrid.linear.transformation:options_for")(twin, model, options))
        return twin


@SolverFactory.register("vrp_hybrid", doc="Heuristic, Lagrangian bound, arc fixing, cuts and HiGHS")
class HybridSolver:
    """Solves a model from ``cvrp_model``, with whatever the user has added or changed."""

    name = "vrp_hybrid"

    def __init__(self, options: Any = None) -> None:
        self.options = Bunch(**(options or {}))

    def solve(
        self,
        model: Any,
        *,
        timelimit: float | None = None,
        tee: bool = False,
        load_solutions: bool = True,
        options: Any = None,
        warmstart: bool = True,
    ) -> Any:
        """Standard Pyomo results. ``warmstart`` lets the variables' present values compete as a start."""
        called, settings = clock.now(), {**self.options, **(options or {})}
        solve_model = load("hybrid.plugins.solver:solve_model")
        return solve_model(model, timelimit, tee, load_solutions, settings, warmstart, called)

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        release = load("importlib.metadata:version")("vrpmodels")
        return tuple(int(part) for part in release.split(".") if part.isdigit())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass
