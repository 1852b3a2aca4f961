import numpy as np
import pytest

from heuristics.products.trucks import make_trucks, misfit
from vrpmodels import Fleet, Instance, VehicleType
from vrpmodels.loading import load_compartments


@pytest.mark.parametrize("optimistic", [False, True])
def test_fit_and_compartment_count_agree_with_the_checker(optimistic):
    rng = np.random.default_rng(0)
    fits = 0
    for _ in range(600):
        unit, count = rng.choice([1, 0.1]), int(rng.integers(1, 6))
        sizes = tuple(rng.integers(2, 9, count) * unit) if rng.random() < 0.5 else None
        kind = VehicleType(20 * unit, compartments=count, compartment_sizes=sizes)
        step = rng.choice([None, 3 * unit, 5 * unit])
        loads = rng.integers(1, 10, 4) * unit * (rng.random(4) < 0.6)
        instance = Instance.from_coordinates(
            [(0, 0), (1, 1)], [0 * loads, loads], fleet=Fleet([kind]), compartment_step=step
        )
        excess, used = misfit(make_trucks(instance, optimistic), 0, loads)
        expected = load_compartments(dict(enumerate(loads)), kind, step)
        assert (excess == 0) == (expected is not None)
        assert expected is None or used == len(expected)
        fits += expected is not None
    assert 150 < fits < 450
