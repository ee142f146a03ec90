"""L7: before 2025 a lower limit was confirmed by plant or by GTP, not by unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from orem.common.errors import InputError
from orem.common.rulebook import Edition, Part, Rule, Standing
from orem.compliance.rules.editions import OLD, OLD_END, PROCEDURE, ZERO_MW
from orem.compliance.rules.registration import L2, Basis, UnitLimit, basis_of, is_lowered

APPLICATION_DAYS = 60

L7 = Rule(
    "L7",
    "Registered limit in the old edition",
    Edition(
        OLD,
        f"{PROCEDURE}, 5.2.2 item 1 (old wording)",
        Standing.STATED,
        "the declared limits if the plant's are at least its base, or if output confirms them; "
        "otherwise the base",
        end=OLD_END,
        parts={
            "group": Part(
                "the whole plant if it has no block unit, or a linked one (24.1); else each GTP "
                "of block units (24.2), and the other GTPs together (24.3)"
            ),
            "confirmation": Part(
                "output reaches the threshold in any 24 hours, or in 8 in a row within a test "
                "period"
            ),
            "block": Part(
                "a GTP whose limit is lower only on block units is confirmed by their own output "
                "(24.2.1)"
            ),
            "change": Part(
                "last year's limit + the added capacity (for a block unit, max(0, installed − "
                "maximum available)), or − the capacity taken away; a retired unit's is dropped",
                clause=f"{PROCEDURE}, 5.2.2 item 1.2 (old wording)",
            ),
            "trial": Part(
                "max(0, installed − the trial's lowest hour), if applied for within 60 days",
                clause=f"{PROCEDURE}, 5.2.2 item 1.2 (old wording)",
            ),
        },
    ),
    differences=(
        "Commercial metering is read from the `telemetry` table.",
        "The plant's test (23) is made first, so a block GTP needs no confirmation when its "
        "plant's limits are not lower in all.",
        "Any 8 hours in a row within a test period count, as the applicant names the hours.",
        "Item 1.1а, on nuclear plant, is cited by the text but not printed, and is left out.",
        "Base limits are kept by unit, so a trial of a plant's non-block part is given by unit.",
    ),
)
(OLD_WORDING,) = L7.editions


def confirming_edition(month: date) -> Edition:
    """L2's new edition, or L7. A what-if may force either rule."""
    try:
        return L7.on(date.max)
    except InputError:
        edition = L2.on(month)
        return OLD_WORDING if edition.name == OLD else edition


@dataclass(frozen=True)
class Layout:
    gtp: str
    block: bool
    linked: bool


def old_groups(plant: str, units: Mapping[str, Layout]) -> dict[str, str]:
    """The group whose output confirms each unit's limit."""
    blocks = [unit for unit in units.values() if unit.block]
    if not blocks or any(unit.linked for unit in blocks):
        return dict.fromkeys(units, f"plant {plant}")
    non_block = {unit.gtp for unit in units.values() if not unit.block}
    return {
        code: f"non-block GTPs of {plant}" if unit.gtp in non_block else f"GTP {unit.gtp}"
        for code, unit in units.items()
    }


@dataclass(frozen=True)
class OldUnit(UnitLimit):
    gtp: str
    group: str
    group_confirmed: bool
    confirmed_alone: bool = False  # only a block unit without group limits can be


def old_basis(unit: OldUnit, plant: Sequence[OldUnit]) -> tuple[Basis, str]:
    """The unit's basis, and whose limits decided it."""
    if not is_lowered(plant):
        return Basis.DECLARED, "plant"
    basis = basis_of((u for u in plant if u.group == unit.group), unit.group_confirmed)
    gtp = [u for u in plant if u.gtp == unit.gtp]
    blocks_confirm = all(u.confirmed_alone for u in gtp if is_lowered([u]))
    if basis is Basis.BASE and is_lowered(gtp) and blocks_confirm:
        return Basis.CONFIRMED, "block"
    return basis, "group"


def base_change_mw(
    before_mw: Decimal, installed_mw: Decimal, max_available_mw: Decimal | None, block: bool
) -> Decimal | None:
    """What new capacity adds to last year's limit; None if `max_available_mw` is needed."""
    if not block or installed_mw <= before_mw:
        return installed_mw - before_mw
    return None if max_available_mw is None else max(ZERO_MW, installed_mw - max_available_mw)


def trial_limit_mw(
    installed_mw: Decimal, lowest_hour_mw: Decimal, ended: date, applied: date
) -> Decimal | None:
    """None if the application is late."""
    if (applied - ended).days > APPLICATION_DAYS:
        return None
    return max(ZERO_MW, installed_mw - lowest_hour_mw)
