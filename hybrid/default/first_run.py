"""A first run compiles on two cores. numba compiles one loop at a time, so that takes a second process.

This file is also the script of that process, which leaves the loops of the proof in the cache.
"""

import logging
import queue
import subprocess
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from hybrid.exact.compiling import compile_levels, compile_proof
from hybrid.pricing.labelling import extend
from hybrid.running import available_cores
from vrpmodels import clock
from vrpmodels.budget import Budget
from vrpmodels.child import ChildProcess, ParentProcess


@contextmanager
def compiling_the_proof(budget: Budget, compile_search: Callable[[], None]) -> Iterator[None]:
    """For around the first search, which compiles for about as long. The first bound's loops go to whichever
    process is free first. What the child fails to compile is compiled when it is first called."""
    if min(budget.threads, available_cores()) < 2 or not awaits_caching(extend):
        yield
        return
    with closing(ChildProcess(Path(__file__), subprocess.DEVNULL)) as child:
        yield
        if not budget.stopped():
            compile_search()  # a short first turn may have ended before it got there
        if child.messages.empty() and not budget.stopped():
            compile_levels()
        else:
            _wait_for(child, budget)
        _wait_for(child, budget)


def awaits_caching(kernel: Any) -> bool:
    """Whether a kernel has yet to be compiled, and would then be found in the cache by other processes."""
    folder = kernel.stats.cache_path
    return not kernel.signatures and folder is not None and not any(Path(folder).glob("*.nbi"))


def _wait_for(child: ChildProcess, budget: Budget) -> str | None:
    """What the child has compiled next, or ``None`` if it has died or the run is stopped."""
    if not clock.has_paused():  # else this process has compiled too, and has said so
        logging.getLogger("vrpmodels").warning("Compiling the loops of the proof. This happens once.")
    clock.pause()
    try:
        while not budget.stopped():
            with suppress(queue.Empty):
                if (compiled := child.messages.get(timeout=0.05)) is None:
                    child.messages.put(None)  # for the next wait
                return compiled
        return None
    finally:
        clock.resume()


if __name__ == "__main__":
    parent = ParentProcess()
    threading.Thread(target=parent.receive, daemon=True).start()  # ends this process if the parent dies
    compile_proof()
    parent.send("proof")
    compile_levels()
    parent.send("levels")
