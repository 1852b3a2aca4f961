"""The figures of docs/papers.md, as Markdown, beside those of the papers.

Runs end at iteration limits, so they give the same figures on any machine, unless --time-limit is given.
"""

import argparse
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

import common
import papers_functions

from hybrid import solve
from hybrid.comparison import Variant, compare
from vrpmodels import Budget, Instance, Result, read

MOST_SECONDS = 10.0
SIXTEEN = (
    "A-n33-k5 A-n46-k7 A-n60-k9 B-n35-k5 B-n45-k5 B-n68-k9 B-n78-k10 E-n30-k3 E-n51-k5 E-n76-k7 F-n72-k4 "
    "F-n135-k7 M-n101-k10 M-n121-k7 P-n76-k4 P-n101-k4"
)
SETS = {
    "16": SIXTEEN.split(),
    "15": [name for name in SIXTEEN.split() if name != "B-n78-k10"],
    "CMT": [f"CMT{number}" for number in range(1, 15)],
    "sample": ["B-n68-k9", "E-n76-k7", "M-n121-k7", "CMT4", "CMT9"],
}


@dataclass(frozen=True)
class Row:
    """``best`` and ``mean`` are the paper's gaps, in percent."""

    method: str
    instances: str
    iterations: int
    best: float | None = None
    mean: float | None = None


def _departures(method: str, iterations: int, *changes: str) -> list[Row]:
    return [Row(text, "sample", iterations) for text in (method, *(f"{method}:{c}" for c in changes))]


TABLES = {
    "gaps": [
        Row("paco", "16", 200, 0.10, 0.61),
        Row("paco", "CMT", 120, 0.91, 1.97),
        Row("iqea-plus", "16", 100, 2.05, 8.7),
        Row("pso-discrete", "15", 80, 0.17),
        Row("pso-discrete", "CMT", 60, 0.72),
        Row("pso-continuous", "15", 15, 1.19),
        Row("pso-continuous", "CMT", 10, 4.92),
    ],
    "printed": [
        Row("paco:preset=paper", "16", 100, 0.10, 0.61),
        Row("paco:preset=paper", "CMT", 40, 0.91, 1.97),
        Row("iqea-plus:preset=paper", "16", 500, 2.05, 8.7),
        Row("pso-discrete:preset=paper", "15", 100, 0.17),
        Row("pso-discrete:preset=paper", "CMT", 100, 0.72),
        Row("pso-continuous:preset=paper", "15", 100, 1.19),
        Row("pso-continuous:preset=paper", "CMT", 100, 4.92),
    ],
    "comparators": [
        Row("sr2", "15", 20, 0.20),
        Row("sr2", "CMT", 15, 1.00),
        Row("prob-matrix", "15", 20, 0.26),
        Row("prob-matrix", "CMT", 15, 0.94),
    ],
    "departures": [
        *_departures("paco", 50, "neighbours=0", "strict=true", "greed=0.8", "alpha=0"),
        *_departures("iqea-plus", 50, "search_every=0", "anywhere=false", "encode_back=false"),
        *_departures("pso-discrete", 30, "encode_back=false", "split=greedy", "anywhere=false", "tries=30"),
        Row("pso-discrete:draw=sigmoid", "sample", 10),
        *_departures("pso-continuous", 10, "encode_back=false", "split=greedy", "anywhere=false", "tries=30"),
    ],
}
SEEDS = {"gaps": 10, "printed": 2, "comparators": 2, "departures": 2, "functions": 10, "convergence": 10}


def path_of(name: str) -> Path:
    return common.data_folder() / "cvrp" / ("CMT" if name.startswith("CMT") else name[0]) / f"{name}.vrp"


def parse(text: str) -> tuple[str, dict[str, str]]:
    method, *pairs = text.split(":")
    return method, dict(pair.split("=") for pair in pairs)


def one_run(instance: Instance, budget: Budget, text: str, steps: int, pace: float | None) -> Result:
    """``pace`` is seconds for each 100 customers, in place of ``steps`` iterations."""
    method, parameters = parse(text)
    if pace is None:
        return solve(instance, method, iterations=steps, seed=budget.seed, parameters=parameters)
    seconds = min(pace * instance.n / 100, MOST_SECONDS)
    return solve(instance, method, time_limit=seconds, seed=budget.seed, parameters=parameters)


def gap_table(section: str, seeds: int, arguments: argparse.Namespace) -> None:
    rows = [
        row
        for row in TABLES[section]
        if parse(row.method)[0] in (arguments.methods or [parse(row.method)[0]])
    ]
    print("| method | set | limit | best of the runs | paper | mean of the runs | paper | CPU s a run |")
    print("|---|---|---|---|---|---|---|---|")
    for name in dict.fromkeys(row.instances for row in rows):
        chosen = {row.method: row for row in rows if row.instances == name}
        if files := common.subset(map(path_of, SETS[name]), arguments):
            _print_rows(
                chosen, files, seeds, arguments, arguments.output and arguments.output / section / name
            )


def _print_rows(
    rows: dict[str, Row], files: list[Path], seeds: int, arguments: argparse.Namespace, output: Path | None
) -> None:
    steps = {text: math.ceil(row.iterations * arguments.effort) for text, row in rows.items()}
    pace = arguments.time_limit
    comparison = compare(
        files,
        {text: Variant(one_run, {"text": text, "steps": steps[text], "pace": pace}) for text in rows},
        seeds=seeds,
        time_limit=MOST_SECONDS,
        timeout=3600,
        workers=arguments.workers,
        output=output,
        reference=common.references(),
    )
    if comparison.missing:
        sys.exit(130)
    for run in comparison.runs:
        if run.status == "failed":
            sys.exit(f"{run.method} failed on {run.instance}: {run.message}")
    for text, row in rows.items():
        runs = [run for run in comparison.runs if run.method == text]
        gaps: dict[str, list[float]] = {}
        for run in runs:
            if run.gap_to_best_known is not None:
                gaps.setdefault(run.instance, []).append(100 * run.gap_to_best_known)
        best, average = (mean(map(pick, gaps.values())) if gaps else None for pick in (min, mean))
        lost = len(runs) - sum(map(len, gaps.values()))
        limit = f"{steps[text]} iterations" if pace is None else f"{pace:g} s for 100 customers"
        limit += f"; no routes in {lost} of {len(runs)} runs" if lost else ""
        figures = ["" if gap is None else f"{gap:.2f}%" for gap in (best, row.best, average, row.mean)]
        seconds = mean(run.cpu_seconds or 0.0 for run in runs)
        print(
            "|", " | ".join([f"`{text}`", row.instances, limit, *figures, f"{seconds:.1f}"]), "|", flush=True
        )


def convergence(seeds: int, arguments: argparse.Namespace) -> None:
    """Kao et al.'s Figure 2: each iteration's best on CMT1, with the printed parameters."""
    from matplotlib.figure import Figure

    instance, optimum = read(path_of("CMT1")), common.references()["CMT1"]
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    single, averaged = figure.subplots(1, 2, sharey=True)
    print("| method | mean best after 50 iterations | after 1,000 | runs at the optimum |\n|---|---|---|---|")
    for method in ("aco", "ps-aco", "paco"):
        runs = [solve(instance, method, iterations=1000, seed=s + 1, preset="paper") for s in range(seeds)]
        single.plot(*zip(*runs[0].details["convergence"], strict=True), linewidth=0.7, label=method)
        so_far = [mean(_best_by(run, iteration) for run in runs) for iteration in range(1, 1001)]
        averaged.plot(range(1, 1001), so_far, label=method)
        optimal = sum(run.cost < optimum + 0.01 for run in runs)
        print(f"| `{method}` | {so_far[49]:.1f} | {so_far[-1]:.1f} | {optimal} of {seeds} |", flush=True)
    for axes, title in (
        (single, "Each iteration's best, seed 1"),
        (averaged, f"Best so far, mean of {seeds} seeds"),
    ):
        axes.axhline(optimum, color="grey", linestyle=":", label="optimum")
        axes.set(title=title, xlabel="iteration", ylim=(optimum - 5, optimum * 1.2))
    single.set_ylabel("cost on CMT1")
    averaged.legend()
    folder = arguments.output or Path()
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "paco-convergence.png", dpi=100)


def _best_by(run: Result, iteration: int) -> float:
    found = [point.cost for point in run.history if point.iteration and point.iteration <= iteration]
    return min(found, default=math.inf)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", nargs="+", choices=SEEDS, default=["gaps"])
    parser.add_argument("--methods", nargs="+", help="only these methods' rows")
    parser.add_argument(
        "--only", nargs="+", metavar="TEXT", help="only instances or functions that contain one"
    )
    parser.add_argument("--seeds", type=int, help=f"runs of each (default: {SEEDS})")
    parser.add_argument("--effort", type=float, default=1.0, help="a factor on the gap tables' iterations")
    parser.add_argument("--time-limit", type=float, help="seconds for each 100 customers, at most 10 a run")
    parser.add_argument("--workers", type=int, help="runs at once (default: as many as the cores allow)")
    parser.add_argument("--output", type=Path, help="a folder for the runs and the plot; resumes")
    parser.set_defaults(every=1)
    arguments = parser.parse_args()
    for section in arguments.sections:
        seeds = arguments.seeds or SEEDS[section]
        print(f"\n## {section}, seeds 1 to {seeds}\n")
        if section in TABLES:
            gap_table(section, seeds, arguments)
        else:
            {"functions": papers_functions.table, "convergence": convergence}[section](seeds, arguments)


if __name__ == "__main__":
    main()
