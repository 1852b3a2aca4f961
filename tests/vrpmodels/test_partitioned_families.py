import numpy as np
import pytest

from hybrid import solve
from vrpmodels import InputError
from vrpmodels.partitioned_families import generate_partitioned


def test_the_shapes_of_the_families():
    remote, central, clustered = (
        generate_partitioned(family, 150).coordinates[1:] for family in ("remote", "central", "clustered")
    )
    assert (remote >= 0).all()
    assert len(np.unique(np.sign(central), axis=0)) >= 4

    def crowding(points):
        return np.sort(np.linalg.norm(points[:, None] - points, axis=2))[:, 5].mean() / points.std()

    assert crowding(clustered) < 0.7 * crowding(central)


def test_the_seed_fixes_the_instance():
    first, again, other = (generate_partitioned("clustered", 20, seed=s).fingerprint for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(("products", "trucks", "compartments"), [(5, 3, 2), (4, 2, 2), (3, 4, 1), (2, 5, 3)])
def test_the_fleet_always_suffices(products, trucks, compartments):
    instance = generate_partitioned("remote", 30, products, trucks=trucks, compartments=compartments)
    assert len(solve(instance, "sisr", iterations=2000).routes) <= trucks


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("ring", 5), {}, "no family"),
        (("remote", 0), {}, "customers"),
        (("remote", 5, 5), {"trucks": 2, "compartments": 2}, "cannot hold 5 products"),
    ],
)
def test_bad_requests(arguments, options, message):
    with pytest.raises(InputError, match=message):
        generate_partitioned(*arguments, **options)
