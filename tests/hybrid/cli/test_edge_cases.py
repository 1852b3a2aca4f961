"""Cases that trip other solvers, from a file to the printed answer."""

import json
import math

import pytest
from typer.testing import CliRunner

from hybrid.cli import app
from vrpmodels import Instance, write

points, matrix = Instance.from_coordinates, Instance.from_matrix
SQUARE = [[0, 0], [0, 1], [1, 1], [1, 0]]
TRILLION = 10**12

# The instance, its optimum and its number of routes.
CASES = {
    "no customers": (points([[0, 0]], [0], 1), 0, 0),
    "one customer": (points([[0, 0], [1, 1]], [0, 1], 1), 2 * math.sqrt(2), 1),
    "0.1 + 0.2 fits 0.3": (points([[0, 0], [5, 0], [5, 0]], [0, 0.1, 0.2], 0.3), 10, 1),
    "distances below 1": (points([[0, 0], [0.1, 0.1], [0, 0.1], [0.1, 0]], [0, 1, 1, 1], 3), 0.4, 1),
    "costs near 1e12": (
        matrix(
            [[TRILLION + extra for extra in row] for row in ((0, 1, 2), (2, 0, 1), (1, 1, 0))], [0, 1, 1], 2
        ),
        3 * TRILLION + 3,
        1,
    ),
    "a forbidden arc": (matrix([[0, 1, 9], [9, 0, math.inf], [1, 9, 0]], [0, 1, 1], 2), 20, 2),
    "exactly three routes": (
        points(SQUARE, [0, 1, 1, 1], 9, min_vehicles=3, vehicles=3),
        4 + 2 * math.sqrt(2),
        3,
    ),
    # Only 7 + 3, 6 + 4 and 5 + 5 fill three vehicles, and each pairs the east with the west.
    "filled to the last unit": (
        points([[0, 0], *[[1, 0]] * 3, *[[-1, 0]] * 3], [0, 7, 6, 5, 3, 4, 5], 10, vehicles=3),
        12,
        3,
    ),
}


def solve(folder, instance, method, limit=1):
    write(instance, folder / "case.vrp")
    words = ["solve", str(folder / "case.vrp"), "--method", method, "--json"]
    words += ["--iterations", "2000"] if method == "sisr" else ["--time-limit", str(limit)]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    result = json.loads(done.stdout)
    assert done.exit_code == (result["routes"] is None)
    return result


@pytest.mark.parametrize("method", ["hybrid", "mip", "sisr", "ortools"])
@pytest.mark.parametrize("case", CASES)
def test_the_optimum_is_found(tmp_path, case, method):
    instance, optimum, routes = CASES[case]
    exact = method in ("hybrid", "mip")
    result = solve(tmp_path, instance, method, 30 if exact else 0.3)
    assert (result["cost"], len(result["routes"])) == (pytest.approx(optimum, rel=1e-13), routes)
    if exact:
        assert optimum * (1 - 1e-6) <= result["lower_bound"] <= result["cost"]


@pytest.mark.parametrize("method", ["hybrid", "sisr"])
def test_three_sixes_do_not_fit_two_tens(tmp_path, method):
    assert solve(tmp_path, points(SQUARE, [0, 6, 6, 6], 10, vehicles=2), method)["status"] == "infeasible"


@pytest.mark.parametrize("method", ["hybrid", "sisr"])
def test_95_unit_demands_fit_eight_vehicles_of_13(tmp_path, method):
    result = solve(tmp_path, points([[0, 0], *[[3, 4]] * 95], [0, *[1] * 95], 13, vehicles=8), method)
    assert (result["cost"], len(result["routes"])) == (80, 8)
