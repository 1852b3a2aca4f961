"""From a table of recyclables to a loading plan for each driver.

There are four materials, and each truck has three compartments whose walls move in steps of 100 kg.
"""

from pathlib import Path

from hybrid import solve
from vrpmodels import check, read

instance = read(
    Path(__file__).with_name("recyclables.csv"),
    product_columns=["paper", "glass", "plastic", "cans"],
    capacity=2400,
    vehicles=3,
    compartments=3,
    compartment_step=100,
)
result = solve(instance, time_limit=10)
print(f"{result.status}: {result.cost:.2f} km, and no plan is shorter than {result.lower_bound:.2f} km")

materials = dict(enumerate(instance.product_names, 1))
for number, route in enumerate(check(instance, result.solution).routes, 1):
    print(f"\nTruck {number}, {route.distance:.1f} km")
    for product, size, load in route.compartments:
        print(f"  Set a compartment to {size:g} kg, for {load:g} kg of {materials[product]}")
    for stop in route.stops:
        collected = [materials[product] for customer, product in route.pickups if customer == stop]
        print(f"  {instance.label(stop)}: {', '.join(collected)}")
