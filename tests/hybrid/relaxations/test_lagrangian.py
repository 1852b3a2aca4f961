"""When the Lagrangian bound prices routes."""

import pytest

from hybrid.relaxations.lagrangian import _pricing_pays
from vrpmodels import Fleet, VehicleType, generate


@pytest.mark.parametrize(("types", "seconds", "priced"), [(1, 0.1, True), (12, 1, False), (12, 10, True)])
def test_many_vehicle_types_are_priced_only_if_there_is_time_to_set_them_up(types, seconds, priced):
    fleet = Fleet([VehicleType(200 + k, fixed_cost=k) for k in range(types)])
    assert _pricing_pays(generate(600, seed=1).replace(fleet=fleet), seconds) == priced
