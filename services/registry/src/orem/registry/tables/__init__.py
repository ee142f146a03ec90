"""Tables that only the registry reads."""

from orem.registry.tables.collateral import COVER_SHARES, PLEDGE_DECISIONS, PLEDGES
from orem.registry.tables.conditions import GEM_CONDITIONS, SUPPLIER_CONDITIONS

__all__ = ["COVER_SHARES", "GEM_CONDITIONS", "PLEDGES", "PLEDGE_DECISIONS", "SUPPLIER_CONDITIONS"]
