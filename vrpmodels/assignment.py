"""The generalized assignment problem, with its own independent checker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np

from vrpmodels.arrays import Floats
from vrpmodels.errors import InputError
from vrpmodels.tolerance import with_tolerance
from vrpmodels.validation import MAX_MAGNITUDE, as_array


@dataclass(frozen=True, eq=False, repr=False)
class AssignmentProblem:
    """Give each job to one agent, within the agents' capacities.

    Job j costs agent i ``costs[i, j]``, and uses ``weights[i, j]`` of its capacity. With ``maximize`` the
    costs are profits. Agents and jobs count from 0.
    """

    costs: Floats
    weights: Floats
    capacities: Floats
    maximize: bool = False
    name: str = ""

    def __post_init__(self) -> None:
        for name, least in (("costs", -MAX_MAGNITUDE), ("weights", 0), ("capacities", 0)):
            values = as_array(name, getattr(self, name))
            if len(bad := np.argwhere(~((values >= least) & (values <= MAX_MAGNITUDE)))):
                raise InputError(
                    f"{name}{bad[0].tolist()} is {values[tuple(bad[0])]:g}. "
                    f"It must lie between {least:g} and {MAX_MAGNITUDE:g}."
                )
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        shape = self.costs.shape
        if (
            len(shape) != 2
            or not shape[0]
            or self.weights.shape != shape
            or self.capacities.shape != shape[:1]
        ):
            raise InputError(
                "Costs and weights need a row for each agent and a column for each job, and each agent a "
                f"capacity. Their shapes are {shape}, {self.weights.shape} and {self.capacities.shape}."
            )

    @property
    def agents(self) -> int:
        return self.costs.shape[0]

    @property
    def jobs(self) -> int:
        return self.costs.shape[1]

    @cached_property
    def integral(self) -> bool:
        """Whether every assignment costs a whole number."""
        return not np.any(self.costs % 1)

    def cost(self, assignment: Sequence[int]) -> float:
        """The total cost, or profit, of giving job j to agent ``assignment[j]``."""
        return math.fsum(self.costs[agent, job] for job, agent in enumerate(assignment))

    def violations(self, assignment: Sequence[int]) -> list[str]:
        """A sentence for each fault of an assignment."""
        if len(assignment) != self.jobs:
            return [f"The assignment has {len(assignment)} entries, but there are {self.jobs} jobs."]
        taken: list[list[float]] = [[] for _ in range(self.agents)]
        for job, agent in enumerate(assignment):
            if not isinstance(agent, Integral) or not 0 <= agent < self.agents:
                return [f"Job {job} goes to {agent!r}, but the agents are 0 to {self.agents - 1}."]
            taken[agent].append(self.weights[agent, job])
        return [
            f"Agent {agent} takes {load:.12g}, but its capacity is {capacity:.12g}."
            for agent, (load, capacity) in enumerate(zip(map(math.fsum, taken), self.capacities, strict=True))
            if load > with_tolerance(capacity)
        ]

    def __repr__(self) -> str:
        return f"AssignmentProblem({self.name!r}, {self.agents} agents, {self.jobs} jobs)"
