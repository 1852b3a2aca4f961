"""``vrp_hybrid``: its options, and its answer as standard Pyomo results."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import highspy
import pyomo.environ as pyo
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from hybrid.plugins.compiled import Compiled
from hybrid.plugins.pipeline import Pipeline, SolverOptions
from vrpmodels.budget import Budget
from vrpmodels.errors import InputError
from vrpmodels.highs.stopping import until_stopped
from vrpmodels.highs.translation import active_objective, require_algebraic

_RESERVED = (
    "objective_bound",
    "objective_target",
    "solve_relaxation",
    "user_objective_scale",
    "user_bound_scale",
    "mip_abs_gap",
)
"""HiGHS's options that would change what its answer means, or that count in its scaled units."""


def solve_model(
    model: Any,
    timelimit: float | None,
    tee: bool,
    load_solutions: bool,
    options: Mapping[str, Any],
    warmstart: bool,
    called: float,
) -> SolverResults:
    require_algebraic(model)
    options = dict(options)
    timelimit = options.pop("time_limit", timelimit)
    ours, highs_options = _sorted_options(options)
    budget = Budget(timelimit, seed=ours.seed, threads=ours.threads, gap=ours.gap)
    # The first call's imports count toward the limit, but take at most half of it.
    budget = replace(budget, started=max(called, budget.started - budget.remaining() / 2))
    pipeline = None
    with until_stopped(budget):
        # Reading the model may overrun a little, or a very short limit could never give routes.
        reading = Budget(None if timelimit is None else timelimit + 1.0)
        pipeline = Pipeline(Compiled(model, reading), ours, budget, _show if tee else None)
        pipeline.run(highs_options, warmstart)
    results = _results(model, pipeline, budget)
    if pipeline is not None and pipeline.standing.values is not None:
        if load_solutions:
            pipeline.compiled.form.load(pipeline.standing.values)
        else:
            _store_solution(results, pipeline)
    if tee:
        _show(f"{results.solver.message}\n")
    return results


def _show(text: str) -> None:
    print(text, end="", flush=True)


def _sorted_options(options: dict[str, Any]) -> tuple[SolverOptions, dict[str, Any]]:
    """Our own options, and the others once HiGHS has agreed to them."""
    if "mip_rel_gap" in options:
        options["gap"] = options.pop("mip_rel_gap")
    known = [field.name for field in fields(SolverOptions)]
    others = {name: value for name, value in options.items() if name not in known}
    highs = highspy.Highs()
    highs.silent()
    for name, value in others.items():
        if name in _RESERVED or highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(
                f"vrp_hybrid cannot take the option {name}={value!r}. Its own options are "
                f"{', '.join(known)}; most of HiGHS's are passed on."
            )
        highs.silent()
    return SolverOptions.of({name: options[name] for name in known if name in options}), others


def _results(model: Any, pipeline: Pipeline | None, budget: Budget) -> SolverResults:
    results, goal = SolverResults(), active_objective(model)
    maximises = goal is not None and goal.sense == pyo.maximize
    best = pipeline.standing if pipeline else None
    bound, objective = (min(best.bound, best.objective), best.objective) if best else (-math.inf, math.inf)
    problem, solver = results.problem, results.solver
    problem.name, problem.sense = model.name, pyo.maximize if maximises else pyo.minimize
    problem.lower_bound, problem.upper_bound = (-objective, -bound) if maximises else (bound, objective)
    solver.name, solver.wallclock_time = "vrp_hybrid", budget.elapsed()
    solver.termination_condition = condition = _condition(pipeline, budget)
    solver.status = TerminationCondition.to_solver_status(condition)
    if condition == TerminationCondition.feasible:
        solver.status = SolverStatus.ok
    solver.message = _message(pipeline) if pipeline else "The time ran out while the model was being read."
    if pipeline is not None:
        problem.number_of_constraints, problem.number_of_variables = (
            pipeline.compiled.program.rows.matrix.shape
        )
        solver.fixed_variables, solver.cuts = pipeline.fixed_columns, pipeline.cuts
        solver.statistics.branch_and_bound.number_of_bounded_subproblems = pipeline.standing.nodes
    return results


def _condition(pipeline: Pipeline | None, budget: Budget) -> TerminationCondition:
    outcome = pipeline.outcome if pipeline else None
    found = pipeline is not None and pipeline.standing.values is not None
    if outcome is not None and outcome.status == "unbounded":
        return TerminationCondition.unbounded
    if pipeline is not None and pipeline.standing.proved:
        return TerminationCondition.optimal if found else TerminationCondition.infeasible
    if budget.stopped():
        return TerminationCondition.userInterrupt
    if budget.remaining() < 0.05:
        return TerminationCondition.maxTimeLimit
    if found:
        return TerminationCondition.feasible
    return TerminationCondition.error if outcome and outcome.message else TerminationCondition.noSolution


def _message(pipeline: Pipeline) -> str:
    best, sentences = pipeline.standing, []
    if best.values is not None:
        sentences.append(f"The solution is from {best.point_source}.")
    if best.bound > -math.inf:
        what = "The proof of infeasibility" if math.isinf(best.bound) else "The bound"
        sentences.append(f"{what} is from {best.bound_source}.")
    if best.values is None:
        sentences.append(pipeline.finder.rejection)
    for part in pipeline.compiled.parts:
        if part.loosened:
            sentences.append(f"As {part.loosened} was changed, no bound on the instance was used.")
        if not part.formulation.complete:
            scope = "model's routes only" if part.has_arcs else "model only"
            sentences.append(f"The status and the bound hold for this {part.formulation.name} {scope}.")
    sentences.append(pipeline.outcome.message if pipeline.outcome else "")
    return " ".join(filter(None, sentences))


def _store_solution(results: SolverResults, pipeline: Pipeline) -> None:
    """So that ``model.solutions.load_from(results)`` works."""
    assert pipeline.standing.values is not None
    symbols, solution = SymbolMap(), Solution()
    solution.status = SolutionStatus.optimal if pipeline.standing.proved else SolutionStatus.feasible
    for variable, value in zip(
        pipeline.compiled.form.variables, pipeline.standing.values.tolist(), strict=True
    ):
        if not variable.fixed:
            solution.variable[symbols.getSymbol(variable, str)] = {"Value": value}
    results.solution.insert(solution)
    results._smap = symbols
