"""Hybrid PSO-LR for partitioned vehicles (Pornsing, 2014, chapter 4)."""

from vrpmodels.lazy import lazy_names

_NAMES = {
    "PsoLrParameters": "hybrid.pso_lr.parameters",
    "pso_lr": "hybrid.pso_lr.orienting",
    "solve_assignment": "hybrid.pso_lr.assignment",
}
__all__ = ["PsoLrParameters", "solve_assignment"]
__getattr__ = lazy_names(__name__, _NAMES)
