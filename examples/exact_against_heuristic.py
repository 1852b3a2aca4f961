"""Exact against heuristic: how far does each get in a second as the instances grow?

Writes the folder ``exact-against-heuristic``; open ``report.html`` there. A second run resumes.
"""

from hybrid import compare
from vrpmodels import generate

study = compare(
    {f"{customers} customers": generate(customers, seed=1) for customers in (8, 16, 32)},
    ["savings", "sisr", "cold=mip:warm_start=false", "warm=mip", "hybrid"],
    seeds=2,
    time_limit=1,
    output="exact-against-heuristic",
    progress=True,
)
print(study)
