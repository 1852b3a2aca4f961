"""How far the bounds lie below the best-known costs, and that none lies above."""

import sys
from statistics import fmean

import common

from hybrid.methods import BOUND_METHODS


def main() -> None:
    parser = common.flags(__doc__, time_limit=10)
    parser.add_argument("sets", nargs="+", choices=list(common.SETS))
    parser.add_argument("--methods", nargs="+", default=["lagrangian"], choices=BOUND_METHODS)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    comparison = common.run(
        common.files(*arguments.sets), arguments.methods, arguments, threads=arguments.threads
    )
    for method in arguments.methods:
        runs = [run for run in comparison.runs if run.method == method and run.best_known]
        below = fmean(1 - (run.lower_bound or 0) / run.best_known for run in runs)
        seconds, peak = fmean(run.seconds for run in runs), max(run.peak_mb or 0 for run in runs)
        print(f"{method}: {below:.3%} below best known on {len(runs)} runs, {seconds:.1f} s, {peak:.0f} MB")
    sys.exit(common.contradictions(comparison))


if __name__ == "__main__":
    main()
