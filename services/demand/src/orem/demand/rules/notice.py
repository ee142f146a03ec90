"""D7: what is published before an auction, and when."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from orem.common.collateral import trading_cutoff
from orem.common.rulebook import NEW_AUCTION_START, Edition, Part, Rule, Standing, with_old_edition
from orem.demand.rules.winters import last_winter

_EXCLUDED = (
    "less generators that, by the 1st of M−1, were retired or had gained the right to trade from "
    "1 January of X or earlier"
)
D7 = Rule(
    "D7",
    "Publication",
    *with_old_edition(
        Edition(
            "new",
            "Regulation 19.3, 2.1.2",
            Standing.STATED,
            "the notice gives the window, the transfer limits, the demand, the mandatory volume "
            "and the demand response; it is issued again when a figure changes",
            start=NEW_AUCTION_START,
            parts={
                "date": Part("as given, or else the last day allowed: 10 days before bids close"),
                "mandatory": Part(
                    "December's volumes in the mandatory and must-run registers and from earlier "
                    "auctions, with solar and wind as their firm volume",
                    clause="Regulation 19.3, 2.1.3.5",
                ),
                "retail": Part(
                    f"retail output in the last winter before the notice, {_EXCLUDED}",
                    clause="Regulation 19.3, 2.1.3.4",
                ),
            },
        ),
        formula="the notice gives the window, the transfer limits, the demand, the mandatory "
        "volume, the reserve factors and the export; it is issued again when a figure changes",
        parts={
            "date": Part("as given, or else the last day allowed: 25 days before bids close"),
            "mandatory": Part(
                "December's volumes in the mandatory and must-run registers and from earlier "
                "auctions, without solar and wind",
                clause="Regulation 19.3, 2.1.3.5",
            ),
            "retail": Part(
                f"retail output from December Z−1 to February Z, {_EXCLUDED}",
                clause="Regulation 19.3, 2.1.3.4",
            ),
        },
    ),
    differences=(
        "The notice holds figures only, not the requirements on bids and equipment (2.1.2 б, в).",
        "Any changed figure issues it again, at once. The text names only some figures, and allows "
        "up to three days.",
        "The old notice's export is the hourly mean. The text does not say how the system operator "
        "forms it from the statistics.",
    ),
)


def notice_due(year: int, bids_close: date) -> date:
    return bids_close - timedelta(25 if D7.for_year(year).name == "old" else 10)


def retail_winter(year: int, published_on: date) -> int:
    return year - 3 if D7.for_year(year).name == "old" else last_winter(published_on)


@dataclass(frozen=True)
class RetailMonth:
    month: date
    generator: str
    output_mwh: Decimal
    has_gtp: bool = False
    right_granted_on: date | None = None
    trading_from: date | None = None
    retired_on: date | None = None

    def counts(self, year: int, bids_close: date) -> bool:
        cutoff = trading_cutoff(year, bids_close)
        granted = self.right_granted_on
        if granted and granted <= cutoff and (self.trading_from or granted) <= date(year, 1, 1):
            return False
        return self.retired_on is None or self.retired_on > cutoff
