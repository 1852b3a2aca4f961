"""Runs that were stored before a method gained parameters, and so under another key."""

from dataclasses import asdict
from typing import Any

from vrpmodels.parameters import Parameters, is_open

_ADDED = {
    "SisrParameters": "cycle_share",
    "PacoParameters": "control redraw fitting reset colony_system",
    "IqeaParameters": "control overshoot cluster tolerance overload pairs",
    "RoutingSwarmParameters": "control strict flight per_subswarm walls offspring shared_draws adaptation",
    "PsoLrParameters": "control preset subswarms multiplier first_feasible chains swarm_always encoding",
}
_EARLIER_DEFAULTS = {"PsoLrParameters": {"particles": 40, "rounds": 5, "pull": 0.2, "improve": True}}


def earlier_parameters(parameters: Parameters) -> dict[str, Any] | None:
    """What the same command stored before, or ``None`` if it could not be given then or is stored alike."""
    kind = type(parameters)
    values, defaults, added = asdict(parameters), asdict(kind()), _ADDED.get(kind.__name__, "").split()
    if not added or any(values.pop(name) != defaults[name] for name in added):
        return None
    earlier = _EARLIER_DEFAULTS.get(kind.__name__, {})
    return values | {name: value for name, value in earlier.items() if is_open(values[name])}
