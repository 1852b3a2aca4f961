"""How many optima the default method proves, and how fast beside CP-SAT."""

import sys
from statistics import fmean, median

import common


def main() -> None:
    parser = common.flags(__doc__, time_limit=60)
    parser.add_argument("sets", nargs="+", choices=list(common.SETS))
    parser.add_argument("--cpsat", action="store_true", help="run CP-SAT too")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    methods = ["hybrid", "cpsat"] if arguments.cpsat else ["hybrid"]
    comparison = common.run(common.files(*arguments.sets), methods, arguments, threads=arguments.threads)
    for method in methods:
        runs = [run for run in comparison.runs if run.method == method]
        times = [run.seconds for run in runs if run.status == "optimal"]
        gap = fmean(1.0 if run.gap is None else run.gap for run in runs)
        typical = f", in a median of {median(times):.1f} s" if times else ""
        print(f"{method}: {len(times)} of {len(runs)} proved{typical}; mean certified gap {gap:.3%}")
    proved = {
        (run.instance, run.seed, run.method): run.seconds
        for run in comparison.runs
        if run.status == "optimal"
    }
    for (instance, seed, method), seconds in proved.items():
        if method == "cpsat" and (ours := proved.get((instance, seed, "hybrid"))):
            print(
                f"{instance}: {ours:.2f} s against CP-SAT's {seconds:.2f} s, a ratio of {seconds / ours:.1f}"
            )
    sys.exit(common.contradictions(comparison))


if __name__ == "__main__":
    main()
