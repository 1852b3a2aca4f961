"""Cui, Wang, Deng and Zhang's (2013) quantum-inspired evolution, without and with local search."""

from heuristics.iqea.evolution import iqea, iqea_plus  # noqa: F401  # for the table of methods
from heuristics.iqea.parameters import IqeaParameters

__all__ = ["IqeaParameters"]
