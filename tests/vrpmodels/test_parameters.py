"""The text of --param becomes typed, validated values."""

from dataclasses import dataclass
from typing import Literal

import pytest

from vrpmodels import InputError
from vrpmodels.parameters import Parameters


@dataclass(frozen=True)
class Colony(Parameters):
    ants: int = 10
    decay: float | None = 0.5
    local_search: bool = True
    preset: Literal["tuned", "paper"] = "tuned"

    def validate(self):
        self.require("decay", above=0, most=1)


def test_text_is_converted_to_the_declared_types():
    given = {"ants": "1e2", "decay": "none", "local-search": "No", "preset": "paper"}
    assert Colony.of(given) == Colony(100, None, False, "paper")
    assert Colony.of(None) == Colony()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"ant": 1}, "no parameter 'ant'. It has: ants, decay"),
        ({"ants": "1.5"}, "ants must be a whole number"),
        ({"decay": "nan"}, "decay must be a number"),
        ({"decay": 0}, "above 0 and at most 1"),
        ({"local_search": "maybe"}, "true or false"),
        ({"preset": "fast"}, "one of tuned, paper"),
        (Parameters(), "must be a dict or a Colony"),
    ],
)
def test_a_bad_parameter_is_named_with_what_is_allowed(given, message):
    with pytest.raises(InputError, match=message):
        Colony.of(given)
