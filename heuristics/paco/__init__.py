"""Kao, Chen and Huang's (2012) ant colony with personal bests, and the two colonies it is compared with."""

from heuristics.paco.colony import aco, paco, ps_aco  # noqa: F401  # for the table of methods
from heuristics.paco.parameters import PacoParameters

__all__ = ["PacoParameters"]
