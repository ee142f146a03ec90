"""The unit in which the operator prints one of our columns."""

from orem.common.tables.schema import Column
from orem.common.tables.units import (
    ENERGY,
    MONEY,
    POWER,
    Unit,
    own_unit,
    shift_for,
    split_unit,
    unit_in,
)
from orem.suite.analysis.mapping.their_file import PARTS, TheirFile

# What a form offers. Any unit that a heading may have is taken too.
_USUAL = {
    ENERGY: ("MWh", "kWh", "million kWh"),
    POWER: ("MW", "kW"),
    MONEY: ("roubles", "thousand roubles", "million roubles"),
    f"{MONEY}/{POWER}": ("roubles per MW", "roubles per kW", "thousand roubles per MW"),
    f"{MONEY}/{ENERGY}": ("roubles per MWh", "roubles per kWh"),
}


def units_of(column: Column) -> tuple[str, ...]:
    own = own_unit(column)
    return _USUAL.get(own.measure, ()) if own else ()


def shift_of(column: Column, unit: Unit) -> int | None:
    """The power of ten that brings it to ours; None if it measures something else."""
    return shift_for(column, unit, hourly=False)


def printed_unit(column: Column, file: TheirFile, heading: str) -> Unit | None:
    """The heading's unit; or else the title's, if that is of the column's measure."""

    def units(texts: list[str] | tuple[str, ...]) -> list[Unit]:
        found = (unit_in(text) or split_unit(text)[1] for text in texts)
        return [unit for unit in found if unit and unit.measure]

    titled = (unit for unit in units(file.titles) if shift_of(column, unit) is not None)
    return next(iter([*reversed(units(heading.split(PARTS))), *titled]), None)
