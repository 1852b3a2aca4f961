"""The one decorator for compiled loops, with a cache that survives edits and read-only installs."""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.extending import intrinsic, register_jitable

from vrpmodels import clock
from vrpmodels.jit.steps import StepCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGES = ("vrpmodels", "heuristics", "hybrid")
_COMPILED = (numba.core.dispatcher.Dispatcher, type(intrinsic(lambda _: None)))


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL.

    A kernel ignores Ctrl-C and the time limit, so call it for short slices of work.
    """
    return _compile(function)


def inline(function: Function) -> Function:
    """A kernel pasted into its callers. It avoids reference counting but compiles once for each call."""
    return _compile(function, inline="always")


def leaf(function: Function) -> Function:
    """A kernel that allocates nothing and returns no array, and so needs no reference counting.

    Tuples of arrays are then free to pass, which matters in the innermost loops.
    """
    return _compile(function, _nrt=False)


def step(function: Function) -> Function:
    """Part of a leaf, called only from compiled code. LLVM inlines it, and it compiles fastest of all."""
    function.__dict__["is_step"] = True
    decorate = register_jitable(
        _nrt=False, forceinline=True, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=StepCompiler
    )
    return cast(Function, decorate(function))


def _compile(function: Function, **options: Any) -> Function:
    root = cache_root()
    usual = numba.config.CACHE_DIR
    # numba fixes a function's cache folder when it is decorated, so other users of numba see no change.
    numba.config.CACHE_DIR = str(root / _stamp(function.__module__)) if root else usual
    try:
        decorate = numba.njit(
            cache=root is not None, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
        )
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def cache_root() -> Path | None:
    """The first writable folder of: ``NUMBA_CACHE_DIR``, the user's cache, a private temporary one."""
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        home = platformdirs.user_cache_dir()
    except (RuntimeError, KeyError):  # no home folder
        home = ""
    for base in (os.environ.get("NUMBA_CACHE_DIR"), home, tempfile.gettempdir()):
        if not base or base.startswith("~"):  # no home folder
            continue
        folder = Path(base, "vrpmodels" if user is None else f"vrpmodels-{user}").absolute()
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if user in (None, folder.stat().st_uid):  # cached code is executed, so it must be our own
                return folder
        except OSError:
            continue
    return None


@cache
def _stamp(module: str) -> str:
    """A hash of a module and of those whose compiled code and tuples it imports, which numba overlooks."""
    namespace = vars(sys.modules[module])
    digest = hashlib.sha256(Path(namespace["__file__"]).read_bytes())
    digest.update(_own_source() + repr(numba.config.BOUNDSCHECK).encode())
    used = {
        value.__module__
        for value in list(namespace.values())
        if isinstance(value, _COMPILED)
        or (isinstance(value, type) and issubclass(value, tuple))
        or (isinstance(value, FunctionType) and hasattr(value, "is_step"))
    }
    for other in sorted(used - {module}):
        if other.partition(".")[0] in _PACKAGES:
            digest.update(_stamp(other).encode())
    return digest.hexdigest()[:16]


@cache
def _own_source() -> bytes:
    return b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))


@cache
def _announce() -> None:
    logging.getLogger("vrpmodels").warning(
        "Compiling the fast loops. This happens once, and does not count toward the time limit."
    )


class _CompileListener(event.Listener):
    """Stops the clock while one of our kernels compiles."""

    @staticmethod
    def _ours(happening: Any) -> bool:
        return str(happening.data["dispatcher"].py_func.__module__).partition(".")[0] in _PACKAGES

    def on_start(self, happening: Any) -> None:
        if self._ours(happening):
            _announce()
            clock.pause()

    def on_end(self, happening: Any) -> None:
        if self._ours(happening):
            clock.resume()


event.register("numba:compile", _CompileListener())
