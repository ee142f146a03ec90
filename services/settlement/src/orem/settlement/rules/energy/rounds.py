"""Sharing in rounds: what some cannot take is shared again among those who took all of theirs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from orem.common.money import Exact, exact, share

# Offers a share to one taker, and returns how much of it was taken.
Place = Callable[[str, Decimal], Decimal]
C3_ROUNDING = "C3: down, and what is left one unit each to the largest remainders"


@dataclass(frozen=True)
class Round:
    pool: str
    amount: Decimal
    weights: Mapping[str, Fraction]
    shares: Mapping[str, Decimal]
    placed: Mapping[str, Decimal]
    whole: Fraction | None = None  # the weight of all, where `weights` has only some of the takers

    @cached_property
    def weight(self) -> Fraction:
        return self.whole or sum(self.weights.values(), Fraction())

    @cached_property
    def left(self) -> Decimal:
        offered = sum(self.shares.values(), self.amount * 0) if self.whole else self.amount
        return offered - sum(self.placed.values())

    @property
    def full(self) -> list[str]:
        """Those who could not take all of their share."""
        return [code for code, part in self.shares.items() if self.placed[code] < part]

    def unrounded(self, code: str) -> Fraction:
        return exact(self.amount) * self.weights[code] / self.weight


class Pool:
    """Takers with weights. One that is once full takes no part in any later round."""

    def __init__(self, name: str, weights: Mapping[str, Exact], place: Place, places: int = 2):
        self.name, self._place, self._places = name, place, places
        self._open = {code: exact(weight) for code, weight in weights.items() if weight > 0}

    def share(self, amount: Decimal, rounds: list[Round]) -> Decimal:
        """Adds to `rounds` and returns what nobody could take.

        It ends, because a round either places everything or closes at least one taker.
        """
        while amount and self._open:
            shares = share(amount, self._open, self._places)
            placed = {code: self._place(code, part) for code, part in shares.items()}
            rounds.append(Round(self.name, amount, self._open, shares, placed))
            self._open = {c: w for c, w in self._open.items() if placed[c] == shares[c]}
            amount = rounds[-1].left
        return amount
