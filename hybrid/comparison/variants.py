"""What is compared: a method with its parameters, a bounding method, or a user's function."""

import functools
import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from hybrid.methods import BOUND_METHODS, METHODS, find_heuristic
from vrpmodels.budget import Budget
from vrpmodels.errors import InputError
from vrpmodels.fleet import require_count
from vrpmodels.instance import Instance
from vrpmodels.lazy import load
from vrpmodels.parameters import Parameters


@dataclass(frozen=True)
class BoundParameters(Parameters):
    heuristic: str = "sisr"

    def validate(self) -> None:
        find_heuristic(self.heuristic)


@dataclass(frozen=True)
class Variant:
    """A method's name or a function, with its parameters, its own thread count, and a name for the tables.

    A function is called as ``function(instance, budget, **parameters)``, and returns a ``Result``, a
    ``Solution``, a list of routes, or ``None`` if it found nothing.
    """

    method: str | Callable[..., Any]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    threads: int | None = None
    name: str = ""

    def __call__(self, instance: Instance, budget: Budget) -> Any:
        if callable(self.method):
            return self.method(instance, budget, **self.parameters)
        limits = {name: getattr(budget, name) for name in ("time_limit", "iterations", "seed", "threads")}
        if self.method in BOUND_METHODS:
            return load("hybrid:lower_bound")(instance, self.method, **limits, **self.parameters).result
        return load("hybrid:solve")(instance, self.method, **limits, parameters=self.parameters)


Entry = str | Callable[..., Any] | Variant


def gather_variants(methods: Entry | Iterable[Entry] | Mapping[str, Entry]) -> list[Variant]:
    """Variants with distinct names."""
    if isinstance(methods, str):
        methods = [text for text in methods.split(",") if text.strip()]
    elif callable(methods):
        methods = [methods]
    if isinstance(methods, Mapping):
        variants = [replace(_variant(entry), name=str(name)) for name, entry in methods.items()]
    else:
        variants = [_variant(entry) for entry in methods]
    if not variants:
        raise InputError("Name at least one method, as in --methods sisr,mip.")
    names = [variant.name for variant in variants]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two methods are called {name!r}. Give each a name, as in cold=mip.")
    return variants


def _variant(entry: Entry) -> Variant:
    if isinstance(entry, str):
        return _parse(entry.strip())
    if not callable(entry):
        raise InputError(f"A method is a name, a function or a Variant, not {entry!r}.")
    variant = entry if isinstance(entry, Variant) else Variant(entry)
    method = variant.method
    base = method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
    spelled = ":".join([base, *(f"{name}={value}" for name, value in variant.parameters.items())])
    threads = None if variant.threads is None else require_count("The number of threads", variant.threads, 1)
    return replace(variant, name=variant.name or spelled, threads=threads)


def _parse(text: str) -> Variant:
    """``[NAME=]METHOD[:PARAMETER=VALUE]...``, where a method with a dot is ``module.function``."""
    head, *pairs = text.split(":")
    name, _, method = (part.strip() for part in head.rpartition("="))
    parameters: dict[str, Any] = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"In {text!r}, {pair!r} has no value. Write METHOD:PARAMETER=VALUE.")
        parameters[key] = value
    threads = _number(parameters.pop("threads", None))
    if "." not in method:
        return _variant(Variant(method, parameters, threads, name or text))
    numbers = {key: _number(value) for key, value in parameters.items()}
    return _variant(Variant(_imported(method), numbers, threads, name or text))


def _number(text: Any) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except (TypeError, ValueError):
            continue
    return text


def _imported(path: str) -> Callable[..., Any]:
    module, _, name = path.rpartition(".")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        function = load(f"{module}:{name}")
    except Exception as error:  # importing runs the user's code
        raise InputError(f"The function {path} cannot be imported: {error!r}.") from None
    if not callable(function):
        raise InputError(f"{path} is not a function.")
    return function


def definition(variant: Variant) -> dict[str, Any]:
    """The method and all its parameters, validated, as JSON stores them."""
    method = variant.method
    if callable(method):
        given = {name: _described(value) for name, value in variant.parameters.items()}
        return {"method": _described(method), "parameters": given}
    if method not in METHODS and method not in BOUND_METHODS:
        raise InputError(
            f"There is no method {method!r}. Choose from {', '.join([*METHODS, *BOUND_METHODS])}, "
            "or name a function of your own as module.function."
        )
    kind = BoundParameters if method in BOUND_METHODS else METHODS[method].parameters
    try:
        return {"method": method, "parameters": asdict(kind.of(variant.parameters))}
    except InputError as error:
        raise InputError(f"{variant.name}: {error}") from None


def _described(value: Any, depth: int = 0) -> Any:
    """A description that is the same in every process, and changes with a function's text and arguments."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    kind = type(value).__qualname__
    if depth > 4:  # a closure may contain itself
        return kind
    if isinstance(value, np.ndarray | np.generic):
        return _digest(value.tobytes())
    if isinstance(value, set | frozenset):
        return sorted(repr(_described(item, depth + 1)) for item in value)
    if isinstance(value, list | tuple):
        return [_described(item, depth + 1) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _described(item, depth + 1) for key, item in value.items()}
    if isinstance(value, functools.partial):
        return _described([value.func, value.args, value.keywords], depth)
    if inspect.ismethod(value):
        return _described([value.__func__, value.__self__], depth)
    if inspect.isfunction(value):
        bound = [cell.cell_contents for cell in value.__closure__ or ()]
        arguments = _described([value.__defaults__, value.__kwdefaults__, bound], depth)
        return f"{value.__qualname__} {_digest(repr([_text(value), arguments]).encode())}"
    if inspect.ismodule(value) or inspect.isclass(value):
        return value.__name__
    if hasattr(value, "__wrapped__"):
        return _described(value.__wrapped__, depth + 1)
    if hasattr(value, "__dict__"):
        call = type(value).__call__ if callable(value) else None
        return [kind, _described(call, depth + 1), _described(vars(value), depth + 1)]
    return kind if " at 0x" in repr(value) else repr(value)


def _text(function: Any) -> str:
    try:
        return inspect.getsource(function)
    except OSError:  # typed at a prompt
        code = function.__code__
        return repr([code.co_code, code.co_names, [c for c in code.co_consts if not inspect.iscode(c)]])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def pickled(variant: Variant) -> bytes:
    """A variant for the journey. A user's function takes its code along, as other machines lack the file."""
    function = getattr(variant.method, "func", variant.method)
    module = inspect.getmodule(function) if callable(function) else None
    installed = "-packages" in (getattr(module, "__file__", None) or "")
    if (
        module
        and not installed
        and module.__name__.split(".")[0] not in ("vrpmodels", "heuristics", "hybrid")
    ):
        cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(variant)
        except (pickle.PickleError, TypeError, ValueError):
            pass  # the module holds something that cannot travel, so the worker must import it
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return cloudpickle.dumps(variant)
    except (pickle.PickleError, TypeError, ValueError) as error:
        raise InputError(f"{variant.name} cannot be sent to a worker process: {error}.") from None
