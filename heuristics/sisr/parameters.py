"""The settings of ``sisr``."""

from dataclasses import dataclass

from vrpmodels.parameters import Parameters


@dataclass(frozen=True)
class SisrParameters(Parameters):
    """Temperatures are multiples of the mean cost of an arc between customers in the first routes.

    ``elite`` is the number of solutions that are improved side by side. By default it grows with the budget.
    ``cycle_share`` is the share of the iterations that go to cyclic exchanges. By default it is the larger,
    the shorter the routes are.
    """

    mean_removed: float = 9.0
    longest_string: int = 7
    split_rate: float = 0.5
    crossing_rate: float = 0.5
    neighbours: int = 24
    start_temperature: float = 1.8
    end_temperature: float = 0.08
    elite: int | None = None
    cycle_share: float | None = None

    def validate(self) -> None:
        self.require("mean_removed", "longest_string", "neighbours", "elite", least=1, most=1000)
        self.require("split_rate", "crossing_rate", least=0, most=1)
        self.require("cycle_share", least=0, most=0.95)
        self.require("start_temperature", above=0, most=1e6)
        self.require("end_temperature", above=0, most=self.start_temperature)
