"""What ``compare`` itself costs: its overhead on short runs, and the report for many stored runs."""

import argparse
import tempfile
import time
from dataclasses import replace

from hybrid import compare
from hybrid.comparison.runs import Task
from hybrid.comparison.store import Store
from vrpmodels import generate


def overhead(runs: int, seconds: float, workers: int) -> None:
    instances = [generate(100, seed=seed) for seed in range(10)]
    compare(instances[0], "sisr", time_limit=0.1)  # compiles, if that is still to do
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = compare(
            instances, "sisr", seeds=runs // 10, time_limit=seconds, workers=workers, output=folder
        )
        taken = time.perf_counter() - began
    solved = done.by_method["sisr"].solved
    ideal = solved * seconds / workers
    print(
        f"{solved} runs of {seconds:g} s on {workers} worker(s), with the report: "
        f"{taken:.1f} s, {taken / ideal:.2f} times the ideal"
    )


def report(runs: int) -> None:
    """A hundred real runs are filed under many seeds, and the comparison is then repeated."""
    instances = [generate(100, seed=seed) for seed in range(25)]
    methods = ["sisr", "again=sisr", "savings", "sweep"]
    with tempfile.TemporaryDirectory() as folder:
        store = Store(folder)
        for run in compare(instances, methods, iterations=5000).runs:
            for seed in range(1, runs // 100 + 1):
                task = Task(run.instance, run.method, seed, run.settings, b"", b"", 0.0, None)
                store.add(task, replace(run, seed=seed))
        began = time.perf_counter()
        done = compare(instances, methods, seeds=runs // 100, iterations=5000, output=folder)
        print(
            f"Reading {done.reused:,} stored runs and writing the report: {time.perf_counter() - began:.1f} s"
        )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=200, help="for the overhead, in tens; 0 skips it")
parser.add_argument("--time-limit", type=float, default=1.0, help="seconds a run")
parser.add_argument("--workers", type=int, default=2)
parser.add_argument("--stored", type=int, default=10_000, help="for the report, in hundreds; 0 skips it")
arguments = parser.parse_args()
if arguments.runs:
    overhead(arguments.runs, arguments.time_limit, arguments.workers)
if arguments.stored:
    report(arguments.stored)
