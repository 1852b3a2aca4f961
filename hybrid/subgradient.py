"""The one subgradient loop: Polyak steps toward an upper bound, with halving and deflection."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vrpmodels.arrays import Floats
from vrpmodels.budget import Budget


class Evaluation(NamedTuple):
    """The dual function at some multipliers. A value of ``-inf`` is an unbounded subproblem."""

    value: float
    subgradient: Floats


@dataclass(frozen=True)
class StepRule:
    """A step is ``scale * (upper bound - value) / |direction|²`` long.

    ``scale`` is multiplied by ``shrink`` after ``patience`` steps without a better value, and the loop
    ends when it falls below ``least_scale``. The direction keeps the share ``deflection`` of the last one.
    """

    scale: float = 1.0
    patience: int = 20
    shrink: float = 0.5
    least_scale: float = 1e-4
    deflection: float = 0.5
    steps: int | None = None


class Step(NamedTuple):
    seconds: float
    value: float
    best: float
    upper_bound: float


class Ascent(NamedTuple):
    """The best value with its multipliers, every step, and the scale to resume with."""

    value: float
    multipliers: Floats
    history: list[Step]
    scale: float


def ascend(
    evaluate: Callable[[Floats], Evaluation | None],
    start: Floats,
    limits: tuple[Floats | float, Floats | float],
    upper_bound: Callable[[], float],
    budget: Budget,
    rule: StepRule,
    enough: Callable[[float], bool] | None = None,
) -> Ascent:
    """Maximise a concave dual function over multipliers that lie within ``limits``.

    ``upper_bound`` is asked at every step, so a heuristic may lower it meanwhile; it may be ``inf``.
    ``evaluate`` is called at least once, and returns ``None`` to give up. The loop also ends once
    ``enough(best value)`` holds. Only the budget's time counts here; ``rule.steps`` limits the steps.
    """
    lowest, highest = limits
    point = best_point = np.clip(np.asarray(start, dtype=np.float64), lowest, highest)
    best, scale, stalled = -math.inf, rule.scale, 0
    direction: Floats | None = None
    history: list[Step] = []
    while (found := evaluate(point)) is not None:
        if found.value > best:
            best, best_point, stalled = found.value, point, 0
        elif (stalled := stalled + 1) >= rule.patience:
            scale, stalled = scale * rule.shrink, 0
        target = upper_bound()
        history.append(Step(budget.elapsed(), found.value, best, target))
        if best >= target or scale < rule.least_scale or len(history) == rule.steps or budget.exhausted():
            break
        if enough is not None and enough(best):
            break
        if found.value == -math.inf:
            if best == -math.inf:
                break
            point, direction = (point + best_point) / 2, None
            continue

        slope = _along_limits(found.subgradient, point, lowest, highest)
        if not slope.any():
            break
        if direction is not None:
            mixed = _along_limits(
                rule.deflection * direction + (1 - rule.deflection) * slope, point, lowest, highest
            )
            # Opposed slopes cancel, and a vanishing direction would make the step explode.
            norm = max(mixed @ mixed, (1 - rule.deflection) * (slope @ slope))
            direction = mixed
        else:
            direction, norm = slope, slope @ slope
        if math.isinf(target):
            target = best + 0.1 * abs(best) + 1.0
        # A bad step must not lengthen the next one without limit, or the loop can run away.
        shortfall = min(target - found.value, 2 * (target - best))
        point = np.minimum(np.maximum(point + scale * shortfall / norm * direction, lowest), highest)
    return Ascent(best, best_point, history, scale)


def _along_limits(
    direction: Floats, point: Floats, lowest: Floats | float, highest: Floats | float
) -> Floats:
    """The direction without the components that push a multiplier against its limit."""
    return np.where(np.where(direction < 0, point <= lowest, point >= highest), 0.0, direction)
