"""Routes built in one pass."""

from vrpmodels.lazy import lazy_names

__all__ = ["ConstructionParameters", "savings", "sweep"]
__getattr__ = lazy_names(__name__, dict.fromkeys(__all__, "heuristics.construction.methods"))
