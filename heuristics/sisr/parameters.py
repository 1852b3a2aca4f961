"""The settings of ``sisr``."""

from dataclasses import dataclass

from vrpmodels.parameters import Parameters


@dataclass(frozen=True)
class SisrParameters(Parameters):
    """Temperatures are multiples of the mean cost of an arc between customers in the first routes."""

    mean_removed: float = 10.0
    longest_string: int = 10
    split_rate: float = 0.5
    neighbours: int = 20
    start_temperature: float = 1.0
    end_temperature: float = 0.02
    feasible_share: float = 0.2
    steering: float = 0.5
    part_size: int = 1200
    p1: float = 0.05
    p2: float = 0.05
    p3: float = 0.5
    p4: float = 0.0

    def validate(self) -> None:
        self.require("mean_removed", "longest_string", "neighbours", least=1, most=1000)
        self.require("split_rate", least=0, most=1)
        self.require("start_temperature", above=0, most=1e6)
        self.require("end_temperature", above=0, most=self.start_temperature)
        self.require("feasible_share", above=0, most=1)
