"""Generated instances are repeatable and can be solved."""

import pytest

from vrpmodels import InputError, generate
from vrpmodels.feasibility import least_routes, why_infeasible


@pytest.mark.parametrize("layout", ["random", "clustered", "mixed"])
def test_the_seed_fixes_an_instance_whose_routes_have_the_size_asked_for(layout):
    instance = generate(100, seed=3, layout=layout, depot="corner", route_size=20)
    assert (
        instance.fingerprint
        == generate(100, seed=3, layout=layout, depot="corner", route_size=20).fingerprint
    )
    assert (
        instance.fingerprint
        != generate(100, seed=4, layout=layout, depot="corner", route_size=20).fingerprint
    )
    assert (instance.n, least_routes(instance), why_infeasible(instance)) == (100, 5, None)
    assert instance.coordinates.min() == 0
    assert instance.coordinates.max() <= 1000


def test_senseless_sizes_are_refused():
    for arguments in ({"customers": -1}, {"customers": 10**9}, {"customers": 5, "layout": "ring"}):
        with pytest.raises(InputError):
            generate(**arguments)
