"""L6: the shortfalls that follow from a registered limit."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.compliance.rules.editions import NEW, PROCEDURE, ZERO_MW, both_editions

_PARTS = {
    "method": Part("by the kind of the GTP's units"),
    "ceiling": Part("min(supply limit, installed)"),
    "supply": Part("as the register of supply limits has it"),
    "available": Part(
        "installed − the registered limit; for hydro and waste-fired plant, "
        "min(supply limit, installed) − it"
    ),
    "auction": Part(
        "the sum of what was bid for the units that are now in the GTP; a unit with no bid adds 0"
    ),
    "results": Part(
        "where the bids are not known, the sum of the GTP's volumes in the auction's results",
        Standing.RECONSTRUCTED,
    ),
    "second": Part("max(0, min(auction volume, supply limit, installed) − available)"),
    "first": Part("max(0, min(supply limit, installed) − available − Δ²)"),
    "outside": Part("zero outside the price zones"),
}
L6 = Rule(
    "L6",
    "Shortfalls",
    *both_editions(
        Edition(
            NEW,
            f"{PROCEDURE}, 5.2.4",
            Standing.STATED,
            "Δ² is the capacity missing below the auction volume, and Δ¹ the rest that is missing "
            "below min(supply limit, installed)",
            parts=_PARTS,
        ),
        parts=_PARTS | {"auction": Part("what was bid for the GTP as it stood at the auction")},
    ),
    differences=("Pumped storage counts as hydro here, though 5.2.4 names only hydro plant.",),
)

# Together they are what was bid, but for the registers' volumes and the cap at December's (A8).
RESULT_VOLUMES = (
    "mandatory_mw",
    "must_run_mw",
    "selected_mw",
    "not_selected_mw",
    "noncompliant_mw",
)


class Method(StrEnum):
    """How a GTP's limit is found."""

    UNITS = "units"  # L2 or L7
    WASTE = "waste"
    HYDRO = "hydro"
    RUN_OF_RIVER = "run_of_river"


_OWN_METHODS = {
    "waste": Method.WASTE,
    "hydro": Method.HYDRO,
    "pumped_storage": Method.HYDRO,
    "run_of_river": Method.RUN_OF_RIVER,
}


def method_of(kind: str) -> Method:
    return _OWN_METHODS.get(kind, Method.UNITS)


@dataclass(frozen=True)
class Gtp:
    method: Method
    installed_mw: Decimal
    max_supply_mw: Decimal

    @property
    def ceiling_mw(self) -> Decimal:
        return min(self.max_supply_mw, self.installed_mw)

    def available_mw(self, limit_mw: Decimal) -> Decimal:
        return (self.installed_mw if self.method is Method.UNITS else self.ceiling_mw) - limit_mw

    def shortfalls_mw(self, limit_mw: Decimal, auction_mw: Decimal) -> tuple[Decimal, Decimal]:
        """Δ¹ and Δ² in a price zone (36, 36.1)."""
        available_mw = self.available_mw(limit_mw)
        second_mw = max(ZERO_MW, min(auction_mw, self.ceiling_mw) - available_mw)
        return max(ZERO_MW, self.ceiling_mw - available_mw - second_mw), second_mw
