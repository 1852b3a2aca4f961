"""Routes built in one pass."""

from vrpmodels.lazy import lazy_names

__all__ = ["ConstructionParameters"]
__getattr__ = lazy_names(
    __name__, dict.fromkeys([*__all__, "savings", "sweep"], "heuristics.construction.methods")
)
