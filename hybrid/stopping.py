"""Ctrl-C in any phase of any method: the method runs on its own thread while the caller's waits."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from typing import Any, TypeVar

from vrpmodels.budget import Budget, Progress
from vrpmodels.instance import Instance
from vrpmodels.result import Result
from vrpmodels.solution import Solution
from vrpmodels.tracker import Tracker

Outcome = TypeVar("Outcome")

THREAD_NAME = "vrpmodels-method"

GRACE_SECONDS = 1.0
"""How long an interrupted method gets to return by itself. It may be compiling, or deep in a library."""


class Interrupt(threading.Event):
    """A stop event that acts like Ctrl-C. After a plain event, the caller waits for the method."""


def run_stoppably(
    work: Callable[[Budget], Outcome],
    instance: Instance,
    budget: Budget,
    method: str,
    *,
    start: Solution | None = None,
    salvage: Callable[[Result], Any] = lambda result: result,
) -> Outcome:
    """``work(budget)``, or ``salvage`` of the best that it reported if it outlasts Ctrl-C.

    Ctrl-C sets ``budget.stop`` and is not raised, so a caller that loops over runs must look at that event.
    """
    if threading.current_thread() is not threading.main_thread():
        return work(budget)  # signals reach only the main thread
    witness = _Witness(budget.callback)
    future: Future[Outcome] = Future()

    def attempt() -> None:
        try:
            future.set_result(work(replace(budget, callback=witness)))
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=attempt, name=THREAD_NAME, daemon=True).start()
        while not future.done() and not (isinstance(budget.stop, Interrupt) and budget.stop.is_set()):
            wait([future], timeout=0.05)
    except KeyboardInterrupt:
        budget.stop.set()
    _allow_grace(future)
    return future.result() if future.done() else salvage(witness.best(instance, budget, method, start))


def _allow_grace(future: Future[Any]) -> None:
    deadline = time.monotonic() + GRACE_SECONDS
    try:
        while not future.done() and time.monotonic() < deadline:
            wait([future], timeout=0.05)
    except KeyboardInterrupt:
        return  # a second Ctrl-C waits no longer


class _Witness:
    """Passes progress on to the caller's callback, and keeps what a result needs."""

    def __init__(self, callback: Callable[[Progress], object] | None) -> None:
        self._callback = callback
        self._last = Progress(0.0, None, None)
        self._history: list[Progress] = []

    def __call__(self, progress: Progress) -> None:
        self._last = progress
        self._history.append(replace(progress, solution=None))
        if self._callback is not None:
            self._callback(progress)

    def best(self, instance: Instance, budget: Budget, method: str, start: Solution | None) -> Result:
        self._callback = None  # the method is left to wind down unheard
        last, tracker = self._last, Tracker(instance, replace(budget, callback=None), start)
        if last.solution is not None:
            tracker.offer(last.solution)
        if last.lower_bound is not None:
            tracker.raise_bound(last.lower_bound)
        found = "This is the best that it had reported." if tracker.solution else "It had no routes yet."
        result = tracker.result(method, f"The method was cut off in the middle of a step. {found}")
        return replace(result, history=(*self._history, result.history[-1]))
