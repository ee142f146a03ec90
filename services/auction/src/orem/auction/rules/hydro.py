"""A3 in the old edition: a hydro plant's December volume by its water and its five-year mean."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from orem.common.money import exact, round_mw

_GRAVITY = Fraction(981, 100)  # so one m³/s of water that falls one metre gives 9.81 kW
_PEAK_HOURS, _OTHER_HOURS = 8, 16
MEAN_YEARS = 5


@dataclass(frozen=True)
class WaterRegime:
    efficiency: Decimal
    head_m: Decimal
    mean_flow_m3s: Decimal
    least_flow_m3s: Decimal
    max_mw: Decimal
    max_flow_m3s: Decimal | None = None
    characteristic_mw: Decimal | None = None

    def peak_flow(self, run_of_river: bool) -> Fraction:
        """Formula 2: the day's water, less 16 hours at the least flow, is spent in 8 hours."""
        flow = exact(self.mean_flow_m3s)
        if not run_of_river:
            day = (_PEAK_HOURS + _OTHER_HOURS) * flow
            flow = (day - _OTHER_HOURS * exact(self.least_flow_m3s)) / _PEAK_HOURS
        return flow if self.max_flow_m3s is None else min(flow, exact(self.max_flow_m3s))

    def volume_mw(self, run_of_river: bool) -> Fraction:
        """Formula 1, unless the units' energy characteristics are known."""
        if self.characteristic_mw is not None:
            return exact(min(self.characteristic_mw, self.max_mw))
        power_kw = _GRAVITY * exact(self.efficiency) * exact(self.head_m)
        return min(power_kw * self.peak_flow(run_of_river) / 1000, exact(self.max_mw))


# A plant's non-zero December volumes in one auction, by GEM and unit.
Volumes = Mapping[tuple[str, str], Decimal]


def comparable_years(
    year: int, now: Volumes, earlier: Mapping[int, Volumes], certified: set[str]
) -> list[int]:
    """Those of the five years before in which the plant bid the units that it bids now, and that
    it had in December of Z−1."""
    if {unit for _, unit in now} != certified:
        return []
    years = range(year - MEAN_YEARS, year)
    return [each for each in years if each in earlier and earlier[each].keys() == now.keys()]


def gem_means(earlier: list[Volumes]) -> dict[str, Fraction]:
    means: dict[str, Fraction] = {}
    for volumes in earlier:
        for (gem, _), volume_mw in volumes.items():
            means[gem] = means.get(gem, Fraction(0)) + exact(volume_mw) / len(earlier)
    return means


def raised_to_mean(
    volumes_mw: Mapping[str, Decimal], means: Mapping[str, Fraction]
) -> dict[str, Decimal]:
    """By GEM; empty if the bid stands. The test is on the plant, so one GEM may even go down."""
    if sum(volumes_mw.values()) >= round_mw(sum(means.values())):
        return {}
    return {gem: round_mw(mean) for gem, mean in means.items()}
