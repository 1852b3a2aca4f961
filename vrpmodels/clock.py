"""A clock that stands still while numba compiles, so that no time limit pays for compilation."""

import threading
import time

_lock = threading.Lock()
_depth = 0
_paused_at = 0.0
_paused_total = 0.0


def now() -> float:
    with _lock:
        return (_paused_at if _depth else time.perf_counter()) - _paused_total


def has_paused() -> bool:
    return _paused_total > 0


def pause() -> None:
    global _depth, _paused_at
    with _lock:
        if not _depth:
            _paused_at = time.perf_counter()
        _depth += 1


def resume() -> None:
    global _depth, _paused_total
    with _lock:
        _depth -= 1
        if not _depth:
            _paused_total += time.perf_counter() - _paused_at
