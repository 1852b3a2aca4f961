"""``vrpmodels gap``."""

import json

import pytest
from typer.testing import CliRunner

from hybrid.cli import app


def gap(tmp_path, capacities, *flags):
    (tmp_path / "jobs").write_text(f"2 3\n1 2 3\n4 6 8\n1 1 1\n2 2 2\n{capacities}\n")
    return CliRunner().invoke(app, ["gap", str(tmp_path / "jobs"), *flags])


@pytest.mark.parametrize(
    ("flags", "cost", "assignment"), [([], 9, [1, 0, 0]), (["--maximize"], 15, [0, 1, 1])]
)
def test_json_in_both_senses(tmp_path, flags, cost, assignment):
    record = json.loads(gap(tmp_path, "2 4", "--json", *flags).stdout)
    expected = {
        "format": 1,
        "status": "optimal",
        "cost": cost,
        "lower_bound": cost,
        "upper_bound": cost,
        "gap": 0,
    }
    assert record.items() >= (expected | {"assignment": assignment}).items()


def test_text_and_exit_statuses(tmp_path):
    answer = gap(tmp_path, "2 4")
    assert (answer.exit_code, "Agent 0 (load 2/2): 1 2" in answer.stdout) == (0, True)
    none = gap(tmp_path, "1 3")
    assert (none.exit_code, "infeasible" in none.stdout) == (1, True)
    assert gap(tmp_path, "2").exit_code == gap(tmp_path, "2 4", "--method", "sisr").exit_code == 2
