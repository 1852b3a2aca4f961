"""Certificates from the multipliers of a relaxation."""

import numpy as np

from hybrid.certificates.certificate import Certificate
from hybrid.relaxations.radial import RadialDual
from hybrid.relaxations.routing import RouteRelaxation
from vrpmodels.instance import Instance
from vrpmodels.tolerance import round_bound


def radial_certificate(instance: Instance, dual: RadialDual) -> Certificate:
    bound = round_bound(max(dual.bound, 0.0), instance.integral)
    multipliers, potentials = dual.multipliers[1:].tolist(), dual.potentials[1:].tolist()
    return Certificate(instance.fingerprint, "radial", bound, multipliers, potentials=potentials)


def route_certificate(instance: Instance, relaxation: RouteRelaxation) -> Certificate:
    assert relaxation.best is not None
    bound, rows, multipliers = relaxation.best
    on_routes, *on_cuts = multipliers[rows.first_cut :].tolist()
    return Certificate(
        instance.fingerprint,
        "ng-routes",
        round_bound(max(bound, 0.0), instance.integral),
        multipliers[: instance.n].tolist(),
        type_multipliers=multipliers[instance.n : rows.first_cut].tolist(),
        route_multiplier=on_routes,
        cuts=[
            {
                "customers": np.flatnonzero(cut.members).tolist(),
                "vehicles": int(cut.lower),
                "multiplier": value,
            }
            for cut, value in zip(rows.cuts[1:], on_cuts, strict=True)
            if value
        ],
        neighbourhoods=relaxation.space.near.lists()[1:],
        light=np.flatnonzero(relaxation.network.light).tolist(),
    )
