"""Watching a run: live progress, Ctrl-C, and a method that overstays its limit."""

import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from hybrid.cli import terminal
from hybrid.stopping import Interrupt
from vrpmodels import clock
from vrpmodels.budget import Progress
from vrpmodels.io.report import bound_text, number, percent
from vrpmodels.io.text import printable
from vrpmodels.result import relative_gap

_LOG_SECONDS = 2.0


class Watch:
    """Pass it to a run as its ``callback``, and its ``stop`` as the run's."""

    def __init__(self, time_limit: float | None, shown: bool) -> None:
        self.stop = Interrupt()
        self.interrupted = False
        self._limit = time_limit
        self._shown = shown
        self._last: Progress | None = None
        self._started = clock.now()
        self._logged = (time.monotonic(), "")

    def __call__(self, progress: Progress) -> None:
        self._started, self._last = clock.now() - progress.seconds, progress

    def interrupt(self) -> None:
        if not self.interrupted:  # setting an event again from within its own lock would hang
            self.interrupted = True
            self.stop.set()

    def tick(self) -> None:
        seconds, last = clock.now() - self._started, self._last
        if last and last.cost is not None and self._limit is not None and seconds > 1.05 * self._limit + 0.3:
            self.stop.set()
        if not self._shown:
            return
        state = _state(last) if last else ""
        line = f"{seconds:6.1f} s  {state}" if last else "Working..."
        if terminal.animated():
            width = shutil.get_terminal_size().columns - 1
            terminal.err().write(f"\r{printable(line)[:width]}\x1b[K")
            terminal.err().flush()
        elif state != self._logged[1] and time.monotonic() > self._logged[0] + _LOG_SECONDS:
            self._logged = (time.monotonic(), state)
            terminal.tell(line)


@contextmanager
def watching(time_limit: float | None, *, shown: bool = True) -> Iterator[Watch]:
    """Shows progress on standard error: one changing line on a terminal, and a line now and then in a log."""
    watch, done = Watch(time_limit, shown), threading.Event()

    def keep_ticking() -> None:
        while not done.wait(0.1):
            watch.tick()

    ticker = threading.Thread(target=keep_ticking, daemon=True)
    with terminal.on_signals(watch.interrupt):
        ticker.start()
        try:
            yield watch
        finally:
            done.set()
            ticker.join()
            terminal.tell()
        if watch.interrupted:
            terminal.tell("Interrupted. This is the best so far.")


def _state(progress: Progress) -> str:
    parts = [] if progress.cost is None else [f"cost {number(progress.cost)}"]
    if progress.lower_bound is not None:
        parts.append(f"bound {bound_text(progress.lower_bound, progress.cost)}")
    if (gap := relative_gap(progress.cost, progress.lower_bound)) is not None:
        parts.append(f"gap {percent(gap)}")
    return "  ".join([*parts, progress.phase]).strip()
