"""Finds the strength at which a mark has a wanted cost."""

import math
from collections.abc import Callable

from svcwm.video.psnr import psnr_of

# A picture with few coefficients to mark would otherwise reach its target through a few glaring spots.
STRONGEST = 16.0
WEAKEST = 1 / 256
# The largest factor from one try to the next.
_STRIDE = 8.0

CostAt = Callable[[float], float]


def find_strength(
    cost_at: CostAt,
    *,
    target: float,
    floor: float = 0.0,
    tolerance_db: float = 0.05,
    tries: int = 10,
    start: float = 1.0,
) -> float:
    """Gives the tried strength whose cost, a mean squared error or a bit rate, came closest to `target`.

    `floor` is the cost without a mark. The cost above it is roughly a power of the strength, so this is a
    secant search in logarithms.
    """
    costs: dict[float, float] = {}
    # A target just above the floor may round to it.
    wanted = target - floor or math.ulp(target)

    def miss(strength: float) -> float:
        return abs(psnr_of(costs[strength]) - psnr_of(target))

    def excess(strength: float) -> float:
        return math.log(max(costs[strength] - floor, 1e-3 * wanted) / wanted)

    strength = start
    while strength not in costs and len(costs) < tries:
        costs[strength] = cost_at(strength)
        if miss(strength) <= tolerance_db:
            break
        if costs[strength] > target and len(costs) > 1 and _is_at_its_least(costs):
            return strength
        weak = max((each for each in costs if costs[each] < target), default=None)
        strong = min((each for each in costs if costs[each] > target), default=None)
        if weak is not None and strong is not None:
            # Kept off the ends, so that a curve with steps is still narrowed down.
            share = min(max(excess(weak) / (excess(weak) - excess(strong)), 0.1), 0.9)
            strength = weak * (strong / weak) ** share
        else:
            factor = math.exp(-excess(strength) / _power(costs, excess))
            strength = min(max(strength * min(max(factor, 1 / _STRIDE), _STRIDE), WEAKEST), STRONGEST)
        strength = float(f"{strength:.4g}")
    return min(costs, key=miss)


def _is_at_its_least(costs: dict[float, float]) -> bool:
    """Whether the latest try was the weakest, and cost just as much as the cheapest before it."""
    *earlier, latest = costs
    return latest < min(earlier) and costs[latest] == min(costs[each] for each in earlier)


def _power(costs: dict[float, float], excess: Callable[[float], float]) -> float:
    """Estimates the exponent from the last two tries. Before that it is 2, as for an added signal."""
    if len(costs) < 2:
        return 2.0
    *_, earlier, later = costs
    return min(max((excess(later) - excess(earlier)) / math.log(later / earlier), 0.25), 4.0)
