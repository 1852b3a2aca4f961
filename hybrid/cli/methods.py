"""``vrpmodels methods``."""

from dataclasses import asdict
from typing import Annotated

import typer

from hybrid.cli import flags, terminal
from hybrid.methods import METHODS, find_method


def methods(
    name: Annotated[
        str | None, typer.Argument(metavar="[METHOD]", help="Show its parameters.", show_default=False)
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """List the methods, or one method's parameters and their defaults."""
    if name is not None:
        _say_parameters(name, as_json)
    elif as_json:
        entries = [{"name": key, "kind": m.kind, "summary": m.summary} for key, m in METHODS.items()]
        terminal.say_json({"format": 1, "methods": entries})
    else:
        terminal.say_table([(key, method.kind, method.summary) for key, method in METHODS.items()])


def _say_parameters(name: str, as_json: bool) -> None:
    method = find_method(name)
    defaults = asdict(method.parameters())
    if as_json:
        terminal.say_json({"format": 1, "name": name, "summary": method.summary, "parameters": defaults})
    else:
        settings = [f"  --param {key}={value}" for key, value in defaults.items()]
        terminal.say(f"{name}: {method.summary}", *(settings or ["It has no parameters."]))
