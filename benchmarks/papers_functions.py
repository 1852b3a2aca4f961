"""Tables 6 and 7 of Pornsing (2014), for ``papers.py``. The CSV beside this file has his means."""

import argparse
import csv
import json
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from heuristics.swarm import TEST_FUNCTIONS, ConvergenceWarning, minimize
from heuristics.swarm.variants import VARIANTS
from vrpmodels.io.atomic import write_atomically

ITERATIONS = {5: 500, 20: 1000, 35: 1500}


def measure(name: str, dimensions: int, seeds: int, output: Path | None, variant: str) -> dict[str, float]:
    """The mean and deviation of the final value, and the mean diversity over the runs."""
    stored = output and output / f"functions-{name}-{dimensions}-{variant}-{seeds}.json"
    if stored and stored.exists():
        return json.loads(stored.read_text())
    warnings.simplefilter("ignore", ConvergenceWarning)  # DAPSO's own settings raise it
    function = TEST_FUNCTIONS[name]
    options = {"variant": variant, "iterations": ITERATIONS[dimensions], "vectorized": True}
    runs = [minimize(function, function.bounds(dimensions), seed=s + 1, **options) for s in range(seeds)]
    values, spreads = [run.value for run in runs], [run.diversity for run in runs]
    cell = {"format": 1, "mean": np.mean(values), "deviation": np.std(values), "diversity": np.mean(spreads)}
    if stored:
        stored.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(stored, json.dumps(cell))
    return cell


def table(seeds: int, arguments: argparse.Namespace) -> None:
    with Path(__file__).with_name("papers_function_means.csv").open() as file:
        rows = [
            row for row in csv.DictReader(file) if any(t in row["function"] for t in arguments.only or [""])
        ]
    print("| function | D |", " | ".join(VARIANTS), "|\n" + "|---" * (len(VARIANTS) + 2) + "|")
    wins, printed_wins, diversities = Counter(), Counter(), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for row in rows:
            name, dimensions = row["function"], int(row["dimensions"])
            cells = list(pool.map(partial(measure, name, dimensions, seeds, arguments.output), VARIANTS))
            ours = {variant: round(cell["mean"], 5) for variant, cell in zip(VARIANTS, cells, strict=True)}
            theirs = {variant: float(row[variant]) for variant in VARIANTS}
            wins.update(_winners(ours))
            printed_wins.update(_winners(theirs))
            marks = {variant: "**" * (variant in _winners(ours)) for variant in VARIANTS}
            _print(
                name, dimensions, [f"{marks[v]}{ours[v]:.4g}{marks[v]} ({theirs[v]:.4g})" for v in VARIANTS]
            )
            if dimensions == 20 and name in ("rosenbrock", "schwefel"):  # Figures 14 to 17
                diversities.append((f"mean diversity, {name}", 20, [f"{c['diversity']:.3g}" for c in cells]))
    _print("best or tied", "", [f"{wins[v]} ({printed_wins[v]})" for v in VARIANTS])
    for line in diversities:
        _print(*line)


def _winners(means: dict[str, float]) -> list[str]:
    return [variant for variant, value in means.items() if value == min(means.values())]


def _print(name: str, dimensions: object, cells: list[str]) -> None:
    print(f"| {name} | {dimensions} |", " | ".join(cells), "|", flush=True)
