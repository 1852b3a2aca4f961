"""Instances × methods × seeds under equal budgets: isolated runs, stored at once, and reported."""

from vrpmodels.lazy import lazy_names

_PUBLIC = {
    "Comparison": "hybrid.comparison.results",
    "Run": "hybrid.comparison.runs",
    "Variant": "hybrid.comparison.variants",
    "compare": "hybrid.comparison.campaign",
}
__all__ = sorted(_PUBLIC)
__getattr__ = lazy_names(__name__, _PUBLIC)
