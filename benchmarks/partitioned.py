"""Thirty generated instances with the sizes of Pornsing's Table 23: PSO-LR, its comparators, and hybrid.

Every second instance has fewer compartments than products. With --table-25, PSO-LR runs with and
without its discrete swarm instead, and Welch's test compares the assignment gaps on each instance.
"""

import argparse
import math
import warnings
from collections import defaultdict
from statistics import fmean

import common
from scipy import stats

from hybrid.comparison import Comparison
from vrpmodels import Instance
from vrpmodels.partitioned_families import generate_partitioned

# fmt: off
SHAPES = {  # customers, products, trucks
    "remote": [(76, 2, 2), (133, 2, 5), (146, 4, 4), (154, 3, 3), (176, 3, 3),
               (182, 3, 3), (202, 2, 2), (207, 3, 3), (217, 4, 3), (256, 3, 4)],
    "central": [(53, 3, 3), (74, 2, 2), (88, 5, 3), (109, 2, 4), (122, 4, 5),
                (135, 3, 5), (168, 4, 2), (210, 3, 4), (246, 3, 4), (247, 3, 3)],
    "clustered": [(123, 4, 4), (124, 3, 2), (132, 5, 4), (148, 3, 3), (156, 3, 2),
                  (157, 2, 3), (232, 2, 3), (236, 4, 4), (249, 4, 5), (251, 4, 4)],
}
# fmt: on


def instances() -> list[Instance]:
    rows = [(family, *shape) for family, shapes in SHAPES.items() for shape in shapes]
    return [
        generate_partitioned(family, n, products, trucks=trucks, compartments=held, seed=k)
        for k, (family, n, products, trucks) in enumerate(rows)
        for held in [products if k % 2 else max(math.ceil(products / trucks), math.ceil(products / 2))]
    ]


def table_23(comparison: Comparison) -> None:
    runs = defaultdict(dict)
    for run in comparison.runs:
        if run.cost is not None:
            runs[run.method][run.instance, run.seed] = run
    ours = runs.pop("pso-lr")
    gaps = [run.details["assignment_gap"] for run in ours.values()]
    known = [gap for gap in gaps if gap is not None]
    print(f"\npso-lr: {len(ours)} solved, longest run {max(run.seconds for run in ours.values()):.1f} s")
    print(f"Assignment gap of {len(known)}: mean {fmean(known):.3%}, greatest {max(known):.3%}")
    for method, theirs in runs.items():
        ratios = [theirs[key].cost / ours[key].cost - 1 for key in theirs.keys() & ours.keys()]
        better, worse = sum(r < -1e-9 for r in ratios), sum(r > 1e-9 for r in ratios)
        print(
            f"{method}: {fmean(ratios):+.2%} against pso-lr on {len(ratios)}; better {better}, worse {worse}"
        )
    if certified := [run.gap for run in runs["hybrid"].values()]:
        print(f"hybrid's certified gap: mean {fmean(certified):.2%}, greatest {max(certified):.2%}")


def table_25(comparison: Comparison) -> None:
    gaps = defaultdict(lambda: {"with": [], "without": []})
    for run in comparison.runs:
        if run.details.get("assignment_gap") is not None:
            gaps[run.instance][run.method].append(run.details["assignment_gap"])
    print(f"\n{'Assignment gap':<36}{'with PSO':>10}{'without':>10}{'p':>8}")
    rows = []
    for name, found in gaps.items():
        with warnings.catch_warnings(action="ignore"):  # gaps of 0 in every run give no p-value
            p = stats.ttest_ind(found["with"], found["without"], equal_var=False).pvalue
        rows.append((fmean(found["with"] or [math.nan]), fmean(found["without"] or [math.nan]), p))
        print(f"{name:<36}{rows[-1][0]:>10.3%}{rows[-1][1]:>10.3%}{p:>8.3f}")
    print(f"{'Mean':<36}{fmean(row[0] for row in rows):>10.3%}{fmean(row[1] for row in rows):>10.3%}")
    better, worse = sum(p < 0.05 and a < b for a, b, p in rows), sum(p < 0.05 and a > b for a, b, p in rows)
    print(f"At the 5% level the swarm is better on {better} and worse on {worse} of {len(rows)}.")


def main(arguments: argparse.Namespace) -> None:
    if not arguments.table_25:
        methods = dict.fromkeys(["pso-lr", *arguments.methods])
        table_23(common.run(instances(), list(methods), arguments))
        return
    arguments.seeds = arguments.seeds if arguments.seeds > 1 else 5
    paper = f"pso-lr:relaxation=capacity:final_steps=0:particles={arguments.particles}"
    table_25(common.run(instances(), [f"with={paper}", f"without={paper}:swarm=false"], arguments))


if __name__ == "__main__":
    parser = common.flags(__doc__, time_limit=30)
    parser.add_argument("--methods", nargs="*", default=["sweep", "hybrid"], help="beside pso-lr")
    parser.add_argument("--table-25", action="store_true", help="five seeds, unless --seeds asks for more")
    parser.add_argument("--particles", type=int, default=40, help="of the outer swarm, for --table-25")
    main(parser.parse_args())
