"""What L1 to L7 share: their source, and the month in which its wording changed."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from orem.common.rulebook import Edition

PROCEDURE = "Порядок установления соответствия"
OLD, NEW = "old", "new"
OLD_END, NEW_START = date(2024, 12, 31), date(2025, 1, 1)
ZERO_MW = Decimal("0.000")


def both_editions(new: Edition, **in_the_old: Any) -> tuple[Edition, Edition]:
    return replace(new, name=OLD, end=OLD_END, **in_the_old), replace(new, start=NEW_START)
