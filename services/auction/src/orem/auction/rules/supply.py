"""A3: the volume that each GEM offers, and what a zone counts before any priced bid."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from orem.auction.rules.model import DECEMBER, EARLIER_AUCTION, ZERO_MW, Gem
from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing, with_old_edition

A3 = Rule(
    "A3",
    "Volume offered",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, Appendix 3 §2",
            Standing.STATED,
            "December availability; except for hydro, less that of the non-compliant units",
            start=NEW_AUCTION_START,
            parts={
                "mandatory": Part("the register's volume, bid or no bid"),
                "must_run": Part("the lesser of December availability and the register's volume"),
                "must_run_no_bid": Part(
                    "a must-run GEM without a bid offers 0", Standing.RECONSTRUCTED
                ),
                "modernisation": Part(
                    "under modernisation in December: the greater of the bid (for must-run plant, "
                    "at most the register's volume) and the volume counted for the year before"
                ),
                "replaced": Part(
                    "0: a GEM leaves the selection when its modernisation contract's supply starts",
                    clause="Regulation 19.3, Appendix 3 §4",
                ),
                "out_of_service": Part(
                    "0: the unit is not in service on the 1st of the month",
                    clause="Regulation 19.3, Appendix 2, 2.4.4.3",
                ),
                "rerated": Part(
                    "a unit that is re-rated down after its bid counts at most its new capacity",
                    Standing.RECONSTRUCTED,
                    "Regulation 19.3, Appendix 2, 2.4.4.3",
                ),
                "hydro": Part(
                    "hydro bids plus mandatory hydro, at most the hydro cap",
                    clause="Regulation 19.3, 4.2.1.3",
                ),
                "water_bids": Part(
                    "for the hydro cap: hydro that is mandatory or validly bid, and the December "
                    "availability in the bids for pumped storage",
                    clause="Regulation 19.3, 4.2.1.3",
                ),
                "base": Part(
                    "everything at 1 rouble: hydro up to its cap, solar and wind contracts as "
                    "their firm volume, and the rest in full"
                ),
            },
        ),
        parts={
            "base": Part("everything at 1 rouble in full, except solar and wind contracts"),
            "five_year_mean": Part(
                "the GEM's mean December volume in those of the five earlier years' auctions in "
                "which its plant had the same units, to 3 places",
                clause="Regulation 19.3, 4.2.1.2",
            ),
            "floor": Part(
                "if a hydro plant bids less than its five-year mean, each GEM takes its own mean",
                clause="Regulation 19.3, 4.2.1.2",
            ),
            "water": Part(
                "the lesser of the plant's maximum and 9.81 × efficiency × head × peak flow ÷ "
                "1000; peak flow = (24 × mean − 16 × least) ÷ 8, or the mean for run-of-river",
                Standing.RECONSTRUCTED,
                "Regulation 19.3, Appendix 2, 2.4.3",
            ),
            "water_share": Part(
                "the plant's volume by water, shared among its GEMs by installed capacity (C3)",
                Standing.RECONSTRUCTED,
                "Regulation 19.3, Appendix 2, 2.4.3",
            ),
        },
    ),
    differences=(
        "Under modernisation the greater volume is taken for the GEM as a whole, not unit by unit.",
        "Old edition: Appendix 2, 2.4.3 has the supplier work out the water formulas. Here a "
        "plant in `water_regimes` takes their result in place of its bid; any other bid is "
        "taken to follow them.",
        "Old edition: the units certified in December of Z−1 are taken to be those then in "
        "service.",
    ),
)

SOLAR_WIND = "renewable_solar_wind"


def caps_hydro(year: int) -> bool:
    """The new edition caps hydro and counts firm solar and wind; the old does neither."""
    return A3.for_year(year).name != "old"


def offered_mw(gem: Gem, year: int) -> Decimal:
    december = date(year, DECEMBER, 1)
    last_year_mw = gem.last_year_mw or ZERO_MW
    if contract := gem.contract_in(december):
        # An earlier auction counted plant under modernisation at more than it selected of it.
        earlier = contract.kind == EARLIER_AUCTION
        return max(contract.volume_mw, last_year_mw) if earlier else contract.volume_mw
    if gem.replaced_in(december):
        return ZERO_MW
    if must_run := gem.must_run_in(december):
        return max(min(gem.available_mw(DECEMBER), must_run.volume_mw), last_year_mw)
    if gem.hydro or gem.last_year_mw is not None:
        return max(gem.available_mw(DECEMBER), last_year_mw)
    return gem.compliant_mw(DECEMBER)


@dataclass(frozen=True)
class BaseSupply:
    """A zone's offers at 1 rouble by GEM, grouped by how they count."""

    in_full: dict[str, Decimal]
    hydro: dict[str, Decimal]
    solar_wind: dict[str, Decimal]

    def add(self, gem: Gem, year: int) -> None:
        december = date(year, DECEMBER, 1)
        contract = gem.contract_in(december)
        if contract and contract.kind == SOLAR_WIND:
            group = self.solar_wind
        elif gem.hydro and caps_hydro(year) and (contract or not gem.must_run_in(december)):
            group = self.hydro  # 4.2.1.3 caps the admitted and mandatory registers only
        else:
            group = self.in_full
        group[gem.code] = offered_mw(gem, year)

    def hydro_mw(self, cap_mw: Decimal | None) -> Decimal:
        offered = sum(self.hydro.values(), ZERO_MW)
        return offered if cap_mw is None else min(offered, cap_mw)

    def counted_mw(self, hydro_cap_mw: Decimal | None, firm_renewables_mw: Decimal) -> Decimal:
        return (
            sum(self.in_full.values(), ZERO_MW) + self.hydro_mw(hydro_cap_mw) + firm_renewables_mw
        )
