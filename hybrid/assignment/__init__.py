"""The generalized assignment problem: Lagrangian bounds, local search, variable fixing, then HiGHS."""

from vrpmodels.lazy import lazy_names

_PUBLIC = {
    "AssignmentProblem": "vrpmodels.assignment",
    "AssignmentResult": "hybrid.assignment.incumbent",
    "assignment_model": "vrpmodels.formulations.assignment",
    "read_assignment": "vrpmodels.io.orlib",
    "solve_assignment": "hybrid.assignment.solving",
}
__all__ = sorted(_PUBLIC)
__getattr__ = lazy_names(__name__, _PUBLIC)
