"""D1: where the demand line lies."""

from fractions import Fraction

from orem.common.demand_line import D1, DemandLine
from orem.common.money import Exact, exact

__all__ = ["D1", "DemandLine", "demand_line"]

_SECOND_POINT = Fraction(112, 100)


def demand_line(volume_mw: Exact, price_1: Exact, price_2: Exact, response_mw: Exact) -> DemandLine:
    volume, response = exact(volume_mw), exact(response_mw)
    return DemandLine(volume - response, price_1, _SECOND_POINT * volume - response, price_2)
