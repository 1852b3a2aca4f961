"""The simplex method in short slices. It resumes from its basis, so a stop gets through at little cost."""

import highspy

from vrpmodels.budget import Budget

SLICE_SECONDS = 0.7


def run_simplex(highs: highspy.Highs, budget: Budget) -> str:
    """Solve an LP, and return the name of HiGHS's status."""
    while seconds := min(budget.remaining(), SLICE_SECONDS):
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # it counts all runs together
        highs.run()
        if (status := highs.getModelStatus().name) != "kTimeLimit":
            return status
    return "kTimeLimit"
