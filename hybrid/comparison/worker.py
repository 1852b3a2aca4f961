"""The worker process: it takes tasks on standard input, and answers on standard output.

It sends a ``Run`` for each task, and meanwhile the run's age by the clock that skips compilation.
"""

import contextlib
import gc
import json
import os
import pickle
import platform
import queue
import signal
import sys
import threading
import time
import traceback
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from hybrid.comparison.runs import Moment, Run, Task
from hybrid.comparison.variants import Variant
from hybrid.solving import available_cores
from vrpmodels import clock
from vrpmodels.budget import Budget
from vrpmodels.checker import check
from vrpmodels.errors import UnsupportedError
from vrpmodels.fleet import Fleet
from vrpmodels.instance import Instance
from vrpmodels.result import Result
from vrpmodels.solution import Solution
from vrpmodels.tracker import Tracker

_PACKAGES = ("vrpmodels", "numpy", "numba", "scipy", "pyomo", "highspy", "ortools", "pyvrp", "hygese")
_MOMENTS = 100
_HEARTBEAT = 0.5


class Rejected(Exception):
    """A method's answer is wrong."""


class Worker:
    def __init__(self) -> None:
        self._tasks = os.fdopen(os.dup(0), "rb")
        self._answers = os.fdopen(os.dup(1), "wb")
        # Whatever a method reads or prints must stay out of the conversation.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._lock = threading.Lock()
        self._inbox: queue.SimpleQueue[Task] = queue.SimpleQueue()
        self._began: float | None = None
        self._warm: set[tuple[bytes, bool]] = set()

    def serve(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self._beat, daemon=True).start()
        while True:
            run = self._perform(self._inbox.get())
            with self._lock:
                self._began = None
                self._send(run)
            gc.collect()

    def _listen(self) -> None:
        """Pass tasks on. The pipe closes when the parent dies, even by ``kill -9``, and we follow."""
        try:
            while True:
                self._inbox.put(pickle.load(self._tasks))
        finally:
            if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
                os.killpg(0, signal.SIGKILL)  # with any processes that a method has started
            os._exit(0)

    def _beat(self) -> None:
        while True:
            time.sleep(_HEARTBEAT)
            with self._lock:
                if self._began is not None:
                    self._send(clock.now() - self._began)

    def _send(self, message: Run | float) -> None:
        self._answers.write(pickle.dumps(message))
        self._answers.flush()

    def _perform(self, task: Task) -> Run:
        measures: dict[str, Any] = {}
        try:
            instance, variant = pickle.loads(task.pickled_instance), _variant(task.pickled_variant)
            if (task.pickled_variant, instance.has_products) not in self._warm:
                self._warm.add((task.pickled_variant, instance.has_products))
                _warm_up(variant, instance, task.threads)
                gc.collect()
                gc.freeze()  # or each collection between runs would walk through all the libraries' objects
            _reset_peak()
            with self._lock:
                self._send(0.0)
                self._began = clock.now()
            limits = task.settings["time_limit"], task.settings["iterations"]
            cpu, wall, budget = _cpu(), time.perf_counter(), Budget(*limits, task.seed, task.threads)
            try:
                answer = variant(instance, budget)
            finally:
                seconds = budget.elapsed()
                compiling = time.perf_counter() - wall - seconds
                cpu_seconds = max(0.0, _cpu() - cpu - compiling)
                measures = {"seconds": seconds, "cpu_seconds": cpu_seconds, "peak_mb": _peak_mb()}
            run = _judged(task, pickle.loads(task.pickled_instance), answer, seconds)
        except UnsupportedError as error:
            run = task.run("unsupported", message=str(error))
        except Rejected as error:
            run = task.run("failed", message=str(error))
        except Exception as error:
            cause = "Out of memory" if isinstance(error, MemoryError) else type(error).__name__
            run = task.run(
                "failed", message=f"{cause}: {error}", details={"traceback": traceback.format_exc()}
            )
        return replace(run, environment=environment(), **measures)


@cache
def _variant(pickled: bytes) -> Variant:
    return pickle.loads(pickled)


def _warm_up(variant: Variant, instance: Instance, threads: int) -> None:
    """Run one of our methods on a few customers, so that no timed run pays for imports and loading."""
    if callable(variant.method):
        return
    size = min(instance.n, 12) + 1
    nodes = np.arange(size)
    with contextlib.suppress(Exception):  # the real run reports any fault
        small = Instance(
            instance.demands[:size],
            Fleet(instance.fleet.types),
            coordinates=None if instance.coordinates is None else instance.coordinates[:size],
            matrix=None if instance.matrix is None else instance.matrix[np.ix_(nodes, nodes)],
            metric=instance.metric,
            amounts=None if instance.amounts is None else instance.amounts[:size],
        )
        # The first attempt may spend all its time on imports.
        for _ in range(3):
            modules = len(sys.modules)
            variant(small, Budget(0.1, threads=threads))
            if len(sys.modules) == modules:
                break


def _judged(task: Task, instance: Instance, answer: Any, seconds: float) -> Run:
    """The row for a method's answer. The cost is the checker's, on a copy that the method never touched."""
    result = answer if isinstance(answer, Result) else Result(instance, "no_solution")
    solution = answer.solution if isinstance(answer, Result) else answer
    tracker = Tracker(instance, Budget())
    if solution is not None:
        solution = solution if isinstance(solution, Solution) else Solution(solution)
        if not tracker.offer(solution):
            raise Rejected(
                "The checker rejects the routes. " + " ".join(check(instance, solution).violations[:3])
            )
    bound = np.inf if result.status == "infeasible" else result.lower_bound
    if bound is not None:
        if bound > tracker.cost * (1 + 1e-6) + 1e-9:
            raise Rejected(
                f"The lower bound {bound:.12g} is above the cost of the routes, {tracker.cost:.12g}."
            )
        tracker.raise_bound(bound)
    checked = tracker.result(task.method)
    history: list[Moment] = [(moment.seconds, moment.cost, moment.lower_bound) for moment in result.history]
    history.append((seconds, checked.cost, checked.lower_bound))
    reached = (at for at, cost, _ in history if cost is not None and cost <= tracker.cost * (1 + 1e-12))
    return task.run(
        checked.status,
        cost=checked.cost,
        lower_bound=checked.lower_bound,
        time_to_best=None if solution is None else next(reached),
        message=str(result.message),
        routes=checked.routes,
        vehicle_types=None if solution is None else list(solution.types),
        pickups=_plain(checked.pickups),
        history=_plain(_thinned(history)),
        details=_plain(dict(result.details)),
    )


def _thinned(history: list[Moment]) -> list[Moment]:
    """The first moment, and the last one before each tick of a logarithmic clock."""
    if len(history) <= _MOMENTS:
        return history
    times = np.array([moment[0] for moment in history])
    ticks = np.geomspace(max(times[0], 1e-4), max(times[-1], 1e-4), _MOMENTS - 2)
    kept = {0, len(history) - 1, *np.maximum(np.searchsorted(times, ticks, side="right") - 1, 0).tolist()}
    return [history[k] for k in sorted(kept)]


def _plain(value: Any) -> Any:
    """As it will be after a trip through JSON."""
    text = json.dumps(value, skipkeys=True, default=lambda v: v.tolist() if hasattr(v, "tolist") else repr(v))
    return json.loads(text, parse_constant=lambda _: None)


def _cpu() -> float:
    """Of this process and its children, ended or not."""
    times = os.times()
    seconds = time.process_time() + times.children_user + times.children_system
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            seconds += sum(child.cpu_times()[:2])
    return seconds


def _reset_peak() -> None:
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_mb() -> float | None:
    """Linux's exact high-water mark, unless it is left over from an earlier run. The parent also samples."""
    with contextlib.suppress(OSError, IndexError):
        peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
        Path("/proc/self/clear_refs").write_text("5")
        return peak
    return None


@cache
def environment() -> dict[str, Any]:
    """The machine and the versions of the packages."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    processor = platform.machine()
    with contextlib.suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip("\t :")
    system = f"{platform.system()} {platform.release()}"
    machine = {"host": platform.node(), "system": system, "processor": processor, "cores": available_cores()}
    return {"machine": machine, "versions": versions}


if __name__ == "__main__":
    Worker().serve()
