"""The OR-Library's assignment files."""

import pytest

from vrpmodels import InputError
from vrpmodels.io.orlib import read_assignment

PROBLEM = "2 3\n1 2 3\n4 5 6\n1 1 1\n2 2 2\n3 4\n"


def read(tmp_path, text, **options):
    (tmp_path / "jobs.txt").write_text(text)
    return read_assignment(tmp_path / "jobs.txt", **options)


@pytest.mark.parametrize(
    "text", [PROBLEM, "\n".join(PROBLEM.split()), "1\n" + PROBLEM, "\ufeff" + PROBLEM.replace("\n", "\r\n")]
)
def test_the_layout_of_the_lines_does_not_matter(tmp_path, text):
    problem = read(tmp_path, text)
    assert problem.costs.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert problem.weights.tolist() == [[1, 1, 1], [2, 2, 2]]
    assert problem.capacities.tolist() == [3, 4]


def test_a_file_of_several_problems_needs_an_index(tmp_path):
    text = "2\n" + PROBLEM + "1 1\n7\n8\n9\n"
    assert read(tmp_path, text, index=1).costs.tolist() == [[7]]
    with pytest.raises(InputError, match=r"holds 2 problem.*--index"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PROBLEM[:-4], "line 5: .*2 number.* missing from the capacities"),
        (PROBLEM + "5\n", "line 7: 1 number.* follow"),
        (PROBLEM.replace("5", "five"), 'line 3: "five" is not a number'),
        (PROBLEM.replace("2 2 2", "2 -2 2"), "line 5: -2 is negative"),
        ("2.5 3\n", "line 1: the number of agents"),
        ("99999999 99999999\n1\n", "line 2: .*missing from the costs"),
    ],
)
def test_a_fault_names_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
