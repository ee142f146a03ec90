"""D1: the demand line. The demand service places it, and the auction reads prices off it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from orem.common.money import Exact, exact, ratio
from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing, with_old_edition

D1 = Rule(
    "D1",
    "Demand curve",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, 2.1.3.4 and Appendix 3 §3",
            Standing.STATED,
            "the straight line through (Q − R, price 1) and (1.12·Q − R, price 2), extended "
            "past both",
            start=NEW_AUCTION_START,
            parts={
                "point_1_mw": Part("Q − R"),
                "point_2_mw": Part("1.12·Q − R"),
                "published": Part("as published for the auction"),
            },
        ),
        formula="the straight line through (Q − R, price 1) and (1.12·Q − R, price 2), extended "
        "past both; R is the reduction of the price-dependent buyers",
    ),
    differences=(
        "Q and both prices are inputs: the Ministry's method for Q (2.1.3.3) and the indexation "
        "of the prices (2.1.3.9) are not in the text.",
    ),
)


@dataclass(frozen=True)
class DemandLine:
    point_1_mw: Exact
    price_1: Exact
    point_2_mw: Exact
    price_2: Exact

    @cached_property
    def slope(self) -> Fraction:
        rise = exact(self.price_2) - exact(self.price_1)
        return rise / (exact(self.point_2_mw) - exact(self.point_1_mw))

    @cached_property
    def _terms(self) -> tuple[int, int, int]:
        """Whole a, b and d, such that the price is (a + b · volume) ÷ d."""
        at_zero, under = ratio(exact(self.price_1) - self.slope * exact(self.point_1_mw))
        rise, run = ratio(self.slope)
        return at_zero * run, rise * under, under * run

    def price_at(self, volume_mw: Exact) -> Fraction:
        # Clearing asks hundreds of times, and each step in fractions would be reduced.
        (a, b, d), (top, bottom) = self._terms, ratio(volume_mw)
        return Fraction(a * bottom + b * top, d * bottom)
