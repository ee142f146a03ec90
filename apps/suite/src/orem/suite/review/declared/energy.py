"""Deviations, the day-ahead market and grid losses."""

from fractions import Fraction

import polars as pl

from orem.suite.review.case import Reviewed
from orem.suite.review.declaration import any_row
from orem.suite.review.matches import Earlier, Match
from orem.suite.review.series import Gaps, Slips, Zeros
from orem.suite.review.sources import known_party, rows_of, unless_replaced
from orem.suite.review.values import Bounded, EnergyPrice, factor, within_installed

_MONTH_HOURS = 31 * 24
_VOLTAGES = ("high_voltage_mwh", "low_voltage_mwh")
_IS_PRICE_ZONE = pl.col("zone").is_in(["1", "2"])
_CONSUMERS = rows_of("balancing_gtps", pl.col("role") == "consumption", ~pl.col("pumped_storage"))
_BY_GTP = ("day_ahead", "non_price_balancing", "balancing_results")
_SPLIT = ("own_up_mwh", "own_down_mwh", "external_up_mwh", "external_down_mwh")
_NO_LOSSES = "normative_losses has nothing for it in that month"


def _normative_mwh(case: Reviewed, _keys: pl.DataFrame) -> pl.DataFrame:
    hours = case.frame("normative_losses").group_by("zone", "hour")
    return hours.agg(bound=pl.sum_horizontal(_VOLTAGES).sum())


DECLARED = (
    *any_row("it defines codes, and S7 tells of a GTP with no deviations", "balancing_gtps"),
    *any_row(
        "each row is added into its month's results",
        *("deviations", "cross_border", "normative_losses", "balancing_preliminary", *_BY_GTP),
        *("split_deviations", "energy_totals", "energy_register", "direct_contracts"),
    ),
    factor("balancing_gtps", "discipline_factor"),
    Zeros("deviations", ("planned_mwh", "own_mwh", "external_mwh"), 24, of=_CONSUMERS),
    Slips("deviations", "planned_mwh", ("gtp",), small=False),
    within_installed("deviations", "gtp", "planned_mwh", "own_mwh", "external_mwh"),
    EnergyPrice("deviations", "own_cost", "own_mwh"),
    EnergyPrice("deviations", "external_cost", "external_mwh"),
    Zeros("split_deviations", ("planned_mwh", *_SPLIT), 24, of=_CONSUMERS),
    Slips("split_deviations", "planned_mwh", ("gtp",), small=False),
    within_installed("split_deviations", "gtp", "planned_mwh", *_SPLIT),
    *(
        Match(
            table,
            ("month",),
            (rows_of("balancing_preliminary"),),
            "deviations has nothing for that month",
        )
        for table in ("balancing_additions", "balancing_corrections")
    ),
    *(Gaps(table, ("gtp",), like=()) for table in _BY_GTP),
    *(EnergyPrice(table, "obligation", "bought_mwh") for table in _BY_GTP[:2]),
    *(EnergyPrice(table, "claim", "sold_mwh") for table in _BY_GTP[:2]),
    within_installed("day_ahead", "gtp", "sold_mwh", times=_MONTH_HOURS),
    Gaps("cross_border", ("gtp",), like=(), when=lambda case: not case.has("balancing_gtps")),
    known_party("agent_contracts"),
    unless_replaced("normative_losses", "loss_tariffs", "region"),
    Gaps("normative_losses", ("zone", "region"), like=("zone",)),
    Zeros("normative_losses", _VOLTAGES, 3),
    *(Slips("normative_losses", name, ("region",), small=False) for name in _VOLTAGES),
    Match("actual_losses", ("month", "zone"), (rows_of("normative_losses"),), _NO_LOSSES),
    Zeros("actual_losses", ("losses_mwh",), 3),
    Bounded(
        "actual_losses",
        ("losses_mwh",),
        ("zone", "hour"),
        _normative_mwh,
        "the zone's normative losses",
        most=Fraction(20),
        least=Fraction(1, 20),
    ),
    Match(
        "loss_costs",
        ("month", "region"),
        (rows_of("normative_losses"),),
        "normative_losses has nothing for that region in that month or later",
        Earlier.KEPT,
    ),
    Match(
        "repair_factors",
        ("month",),
        (rows_of("normative_losses", _IS_PRICE_ZONE),),
        "normative_losses has no price zone in that month or later",
        Earlier.KEPT,
    ),
    factor("repair_factors", "factor"),
    Match(
        "non_price_loss_costs",
        ("month", "region"),
        (rows_of("normative_losses", ~_IS_PRICE_ZONE),),
        "normative_losses has no such region outside the price zones in that month",
    ),
    Zeros("non_price_loss_costs", ("planned_cost",), 3),
    Slips("non_price_loss_costs", "planned_cost", ("region",)),
    factor("non_price_loss_costs", "repair_factor"),
)
