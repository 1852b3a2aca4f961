"""``vrpmodels gap``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hybrid.cli import flags, terminal

if TYPE_CHECKING:
    from hybrid.assignment.incumbent import AssignmentResult


def gap(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A problem in the OR-Library's format.")],
    method: Annotated[str, typer.Option(metavar="M", help="hybrid, lagrangian or mip.")] = "hybrid",
    maximize: Annotated[bool, typer.Option("--maximize", help="The first table holds profits.")] = False,
    time_limit: flags.TimeLimit = None,
    iterations: flags.Iterations = None,
    gap: flags.Gap = 0.0,
    seed: flags.Seed = 0,
    threads: Annotated[int, typer.Option(metavar="N", help="Threads for HiGHS.")] = 1,
    index: Annotated[
        int | None, typer.Option(metavar="K", help="Which of a file's problems, from 0.")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Solve a generalized assignment problem, with a bound on the optimum."""
    from hybrid.assignment.solving import solve_assignment
    from hybrid.cli import progress, session
    from vrpmodels.io.orlib import read_assignment

    problem = read_assignment(file, maximize=maximize, index=index)
    goal = "greatest profit" if maximize else "least cost"
    (terminal.tell if as_json else terminal.say)(
        f"{problem.name}: {problem.agents} agents, {problem.jobs} jobs, {goal}"
    )
    # The progress line speaks of costs and lower bounds, which would mislead about profits.
    with progress.watching(time_limit, shown=not maximize and (not as_json or terminal.animated())) as watch:
        limits: dict[str, Any] = {"time_limit": time_limit, "iterations": iterations, "gap": gap}
        result = solve_assignment(
            problem, method, **limits, seed=seed, threads=threads, callback=watch, stop=watch.stop
        )
    with session.delivering(result.assignment is not None):
        if as_json:
            terminal.say_json(_record(result))
        else:
            _say(result)


def _record(result: "AssignmentResult") -> dict[str, Any]:
    """In either sense the optimum lies between ``lower_bound`` and ``upper_bound``."""
    maximize = result.problem.maximize
    lower, upper = (result.cost, result.bound) if maximize else (result.bound, result.cost)
    names = ("status", "cost", "bound", "gap", "assignment", "seconds", "method", "message", "details")
    extras = {"lower_bound": lower, "upper_bound": upper, "sense": "max" if maximize else "min"}
    return {"format": 1} | {name: getattr(result, name) for name in names} | extras


def _say(result: "AssignmentResult") -> None:
    from vrpmodels.io.report import number, percent

    problem = result.problem
    if result.assignment is not None:
        terminal.say("")
        for agent, capacity in enumerate(problem.capacities):
            jobs = [job for job, holder in enumerate(result.assignment) if holder == agent]
            load = f"{number(problem.weights[agent, jobs].sum())}/{number(capacity)}"
            terminal.say(f"Agent {agent} (load {load}): {' '.join(map(str, jobs)) or 'no jobs'}")
    value, bound = ("Profit", "Upper bound") if problem.maximize else ("Cost", "Lower bound")
    figures = [(value, result.cost), (bound, result.bound)]
    terminal.say("")
    terminal.say_table(
        [
            ("Status", result.status),
            *((name, "unknown" if figure is None else f"{figure:.15g}") for name, figure in figures),
            ("Gap", percent(result.gap)),
            ("Time", f"{result.seconds:.2f} s"),
        ]
    )
    if result.message:
        terminal.say(result.message)
