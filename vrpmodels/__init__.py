"""What is the problem? Instances, solutions, the checker, files and Pyomo formulations."""

from vrpmodels.lazy import lazy_names

_PUBLIC = {
    "Budget": "vrpmodels.budget",
    "Fleet": "vrpmodels.fleet",
    "InputError": "vrpmodels.errors",
    "Instance": "vrpmodels.instance",
    "Progress": "vrpmodels.budget",
    "Result": "vrpmodels.result",
    "Solution": "vrpmodels.solution",
    "UnsupportedError": "vrpmodels.errors",
    "VehicleType": "vrpmodels.fleet",
    "check": "vrpmodels.checker",
    "cvrp_model": "vrpmodels.formulations",
    "generate": "vrpmodels.generators",
    "read": "vrpmodels.io",
    "read_solution": "vrpmodels.io",
    "write": "vrpmodels.io",
}
__all__ = sorted(_PUBLIC)
__getattr__ = lazy_names(__name__, _PUBLIC)
