"""D6: the most hydro that counts in a zone's supply."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from orem.common.money import Exact, exact
from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing

_NEW = Edition(
    "new",
    "Regulation 19.3, 4.2.1.3",
    Standing.RECONSTRUCTED,
    "Q − pumped storage − firm solar and wind − T, at least 0",
    start=NEW_AUCTION_START,
    parts={
        "storage_mw": Part("the December availability in the bids for pumped storage"),
        "thermal_mw": Part("T = W ÷ (2160 × (1 − u))"),
        "outage_share": Part(
            "u = (unplanned thermal and nuclear + planned nuclear outages) ÷ available capacity, "
            "in the month of greatest outages in ten winters"
        ),
        "thermal_mwh": Part(
            "W = the year's consumption × the winter share + exports − hydro − pumped storage − "
            "solar and wind − retail generation"
        ),
        "winter_share": Part("ten winters' consumption ÷ that of their ten years"),
        "hydro": Part(
            "the output of the driest winter since 2011. Before it reached its design a plant "
            "counts with its least winter since; with no such winter, with its installed capacity "
            "at the others' load factor"
        ),
        "storage": Part(
            "the mean output of ten winters. Before it reached its design a plant counts with its "
            "mean since; with no such winter, with its bid at the others' load factor"
        ),
        "renewables": Part("December's contract capacity × last winter's load factor × 2160"),
        "retail": Part("last winter's output of the generators with no GTP"),
    },
)
D6 = Rule(
    "D6",
    "Hydro cap",
    _NEW,
    differences=(
        "The driest winter and the load factor for new plants are those of the plants that count "
        "in this auction, not of every plant that the zone has had.",
        "The first winter “since 2011” is taken to be December 2011 to February 2012.",
    ),
)

WINTER_HOURS = 2160
FIRST_WINTER = 2012
WINTERS = 10


@dataclass(frozen=True)
class Outages:
    month: date
    unplanned_mw: Decimal
    planned_nuclear_mw: Decimal
    available_mw: Decimal

    @property
    def total_mw(self) -> Decimal:
        return self.unplanned_mw + self.planned_nuclear_mw

    @property
    def share(self) -> Fraction:
        return exact(self.total_mw) / exact(self.available_mw)


def worst_month(months: Sequence[Outages]) -> Outages:
    """Of months with equal outages, the one with the greater share."""
    return max(months, key=lambda month: (month.total_mw, month.share))


@dataclass(frozen=True)
class WaterPlant:
    installed_mw: Decimal
    bid_mw: Decimal  # of pumped storage
    output_mwh: Mapping[int, Decimal]  # by winter, since it reached its design


def _with_new_plants(output_mwh: Fraction, plants: Sequence[WaterPlant], new_mw: Exact) -> Fraction:
    """New plant works at the load factor of the rest, so the hours cancel out."""
    if not new_mw:
        return output_mwh
    seasoned_mw = sum(plant.installed_mw for plant in plants if plant.output_mwh)
    return output_mwh * (1 + exact(new_mw) / exact(seasoned_mw))


def driest_winter(plants: Sequence[WaterPlant], winters: Sequence[int]) -> tuple[int, Fraction]:
    """That winter, and the output that counts for it."""
    outputs = [(p.output_mwh, min(p.output_mwh.values())) for p in plants if p.output_mwh]
    totals = {w: sum(output.get(w, least) for output, least in outputs) for w in winters}
    driest = min(totals, key=totals.__getitem__)
    new_mw = sum(plant.installed_mw for plant in plants if not plant.output_mwh)
    return driest, _with_new_plants(exact(totals[driest]), plants, new_mw)


def storage_output_mwh(plants: Sequence[WaterPlant]) -> Fraction:
    means = (exact(sum(p.output_mwh.values())) / len(p.output_mwh) for p in plants if p.output_mwh)
    new_mw = sum(plant.bid_mw for plant in plants if not plant.output_mwh)
    return _with_new_plants(sum(means, Fraction(0)), plants, new_mw)


def renewable_output_mwh(contract_mw: Exact, load_factor: Exact) -> Fraction:
    return exact(contract_mw) * exact(load_factor) * WINTER_HOURS


def thermal_output_mwh(
    consumption_mwh: Exact, winter_share: Exact, export_mwh: Exact, *others_mwh: Exact
) -> Fraction:
    """W. `others_mwh` are the outputs of hydro, pumped storage, solar, wind and retail plant."""
    needed = exact(consumption_mwh) * exact(winter_share) + exact(export_mwh)
    return needed - sum(map(exact, others_mwh))


def thermal_capacity_mw(output_mwh: Exact, outage_share: Exact) -> Fraction:
    return exact(output_mwh) / (WINTER_HOURS * (1 - exact(outage_share)))


def hydro_cap_mw(
    demand_mw: Exact, storage_mw: Exact, renewables_mw: Exact, thermal_mw: Exact
) -> Fraction:
    cap = exact(demand_mw) - exact(storage_mw) - exact(renewables_mw) - exact(thermal_mw)
    return max(cap, Fraction(0))
