"""Lagrangian relaxation of any linear Pyomo model."""

from vrpmodels.lazy import lazy_names

_PUBLIC = {"LagrangianResult": "hybrid.linear.dual", "lagrangian": "hybrid.linear.dual"}
__all__ = sorted(_PUBLIC)
__getattr__ = lazy_names(__name__, _PUBLIC)
