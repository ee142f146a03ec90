"""Export and import volumes for the dispatch service (S11)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.base import Fact
from orem.common.contracts.energy import DispatchVolumesCalculated
from orem.common.contracts.registry import PARTICIPANTS
from orem.common.errors import Problems
from orem.common.tables.blobs import RowFinder, rows_digest
from orem.common.tables.kinds import ANY_ZONE, NON_PRICE_ZONE
from orem.common.trace import Cell, Node
from orem.settlement.rules.energy.dispatch import S11, TRADED, Terms, applies, non_price_volume
from orem.settlement.tables.energy import BALANCING_GTPS, BALANCING_RESULTS
from orem.settlement.tables.energy_registers import CROSS_BORDER, DAY_AHEAD, DISPATCH_VOLUMES
from orem.settlement.wording import some

_Row = dict[str, Any]
_MARKETS = {"day_ahead_mwh": DAY_AHEAD, "balancing_mwh": BALANCING_RESULTS}
_NON_PRICE = ("planned_mwh", "own_mwh", "external_mwh")
_COPIED = ("regulated_mwh", "bilateral_mwh", "transit_mwh")
_PARTICIPANT_KEY = ("month", "participant", "direction")


def _volumes(inputs: Inputs) -> dict[tuple[date, str], _Row]:
    markets = {name: RowFinder(inputs.frame(table)) for name, table in _MARKETS.items()}
    listed = {row["gtp"]: row for row in inputs.rows(BALANCING_GTPS)}
    problems, rows = Problems(), {}
    for row in inputs.rows(CROSS_BORDER):
        key = {name: row[name] for name in CROSS_BORDER.key}
        terms = {name: row[name] for name in _COPIED}
        terms["non_price_mwh"] = non_price_volume(*(row[name] for name in _NON_PRICE))
        terms = {name: term for name, term in terms.items() if applies(name, row["zone"])}
        for name, market in markets.items():
            if not applies(name, row["zone"]):
                continue
            if found := market.find(key):
                terms[name] = found[0][TRADED[row["direction"]]]
            else:
                message = (
                    f"is in a price zone, so {_MARKETS[name].name} needs its row for the month"
                )
                problems.add(CROSS_BORDER.cell("gtp", **key).problem(message))
        known = listed.get(row["gtp"], {})
        if (zone := known.get("zone", row["zone"])) != row["zone"]:
            message = f"differs from the GTP's zone in {BALANCING_GTPS.name}, {ANY_ZONE.show(zone)}"
            problems.add(CROSS_BORDER.cell("zone", **key).problem(message))
        if (role := known.get("role", row["direction"])) != row["direction"]:
            message = f"differs from the GTP's role in {BALANCING_GTPS.name}, {role}"
            problems.add(CROSS_BORDER.cell("direction", **key).problem(message))
        whole = Terms(**terms)
        if whole.volume_mwh < 0:
            message = "with its deviations leaves the GTP a negative volume"
            problems.add(CROSS_BORDER.cell("planned_mwh", **key).problem(message))
        rows[row["month"], row["gtp"]] = row | vars(whole) | {"volume_mwh": whole.volume_mwh}
    problems.raise_if_any()
    sums: dict[tuple[Any, ...], Decimal] = defaultdict(Decimal)
    for row in rows.values():
        sums[_whose(row)] += row["volume_mwh"]
    return {key: row | {"participant_mwh": sums[_whose(row)]} for key, row in rows.items()}


def _whose(row: _Row) -> tuple[Any, ...]:
    return tuple(row[name] for name in _PARTICIPANT_KEY)


def _uncounted(inputs: Inputs) -> Iterator[str]:
    """Volumes that are given for a GTP of a zone in which they do not arise."""
    rows = inputs.frame(CROSS_BORDER)
    terms = dict.fromkeys(_NON_PRICE, "non_price_mwh") | {name: name for name in _COPIED}
    for column, term in terms.items():
        given = rows.filter(pl.col(column) != 0).select("gtp", "zone").rows()
        if codes := sorted({gtp for gtp, zone in given if not applies(term, zone)}):
            yield (
                f"S11: {column} of {CROSS_BORDER.name} is not counted for {some(codes)}: clause "
                "11.4.3 has no such term in that zone"
            )
    both = rows.filter(zone=NON_PRICE_ZONE).join(inputs.frame(DAY_AHEAD), on=CROSS_BORDER.key)
    if codes := both["gtp"].unique().sort().to_list():
        yield (
            f"S11: {DAY_AHEAD.name} is not counted for {some(codes)}: outside the price zones "
            "planned_mwh stands for it"
        )


def _run(inputs: Inputs) -> Outcome:
    volumes = _volumes(inputs)
    months = sorted({month for month, _ in volumes})
    trading = inputs.frame(BALANCING_GTPS).filter(pl.col("role").is_in(list(TRADED)))["gtp"]
    notices = [
        f"S11: {CROSS_BORDER.name} has no row in {month:%Y-%m} for {some(absent)}"
        for month in months
        if (absent := [gtp for gtp in trading if (month, gtp) not in volumes])
    ]
    table = DISPATCH_VOLUMES.frame(volumes.values())
    return Outcome({DISPATCH_VOLUMES: table}, map(S11.on, months), [*notices, *_uncounted(inputs)])


def _explainer(inputs: Inputs) -> Explainer:
    volumes = _volumes(inputs)

    def explain(cell: Cell) -> Node:
        key, column = DISPATCH_VOLUMES.key_of(cell), cell.column
        row = volumes[key["month"], key["gtp"]]
        part: str | None = "term"
        if column == "volume_mwh":
            part, cells = None, [DISPATCH_VOLUMES.cell(term.name, **key) for term in fields(Terms)]
        elif column == "participant_mwh":
            whose = {name: row[name] for name in _PARTICIPANT_KEY}
            part, cells = "participant", [DISPATCH_VOLUMES.cell("volume_mwh", **whose)]
        elif not applies(column, row["zone"]):
            part, cells = "elsewhere", [CROSS_BORDER.cell("zone", **key)]
        elif column == "non_price_mwh":
            part, cells = "non_price", [CROSS_BORDER.cell(name, **key) for name in _NON_PRICE]
        elif column not in _MARKETS:
            cells = [CROSS_BORDER.cell(column, **key)]
        else:
            traded = _MARKETS[column].cell(TRADED[row["direction"]], **key)
            cells = [traded, CROSS_BORDER.cell("direction", **key)]
        return S11.on(key["month"]).node(
            f"{column} of {key['gtp']}", row[column], *cells, part=part
        )

    return explain


def _facts(tables: Inputs) -> Iterator[Fact]:
    volumes = tables.frame(DISPATCH_VOLUMES).sort("month")
    for (month,), rows in volumes.group_by("month", maintain_order=True):
        yield DispatchVolumesCalculated(
            month=month,
            export_mwh=Decimal(rows.filter(direction="export")["volume_mwh"].sum()),
            import_mwh=Decimal(rows.filter(direction="import")["volume_mwh"].sum()),
            content=rows_digest(rows),
        )


DISPATCH = Calculation(
    name="dispatch_volumes",
    rules=(S11,),
    lead=(CROSS_BORDER,),
    optional=(DAY_AHEAD, BALANCING_RESULTS, BALANCING_GTPS, PARTICIPANTS),
    outputs=(DISPATCH_VOLUMES,),
    run=_run,
    explain=_explainer,
    facts=_facts,
)
