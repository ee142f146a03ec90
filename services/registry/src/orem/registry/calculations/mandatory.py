"""The mandatory-purchase register of each auction, in every version that is issued."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import pairwise

from orem.common.calculation import Calculation, Explainer, Inputs, Outcome
from orem.common.contracts.auction import AUCTIONS
from orem.common.contracts.registry import (
    MANDATORY,
    UNIT_CHANGES,
    UNITS,
    MandatoryRegisterPublished,
)
from orem.common.contracts.shared import CALENDAR
from orem.common.errors import InputError
from orem.common.fleet import Fleet, Row
from orem.common.money import exact, round_mw
from orem.common.trace import Cell, Node
from orem.registry.calculations.conditions import by
from orem.registry.calculations.registers import given_notices, given_years, published
from orem.registry.calculations.supply_contracts import Contracts, Volumes, contract_cell
from orem.registry.calculations.timetable import deadline_node, timetables
from orem.registry.rules.mandatory import R1
from orem.registry.rules.supply_terms import R2, split, supplies_in
from orem.registry.rules.timetable import R8, Timetable
from orem.registry.tables.registers import (
    AVAILABILITY_CORRECTIONS,
    AVAILABILITY_HISTORY,
    CONTRACT_NOTICES,
    MANDATORY_DECISIONS,
    SUPPLY_CONTRACTS,
)

_FIGURES = ("included", "volume_mw", "supply_from", "supply_to")


@dataclass(frozen=True)
class _Version:
    step: str  # of the timetable
    known_on: date  # the last day whose notices and corrections it has seen
    entries: dict[tuple[str, str], Row]  # by GEM and contract

    @property
    def figures(self) -> list[object]:
        listed = ((key, row) for key, row in self.entries.items() if row["included"])
        return [(key, *(row[name] for name in _FIGURES)) for key, row in listed]


def _by_gem_and_contract(rows: Iterable[Row]) -> dict[tuple[str, str], Row]:
    """A GEM that changes GTP may meet a contract of one kind in each. Only one may supply."""
    entries: dict[tuple[str, str], Row] = {}
    for row in sorted(rows, key=lambda row: row["included"]):
        key = row["gem"], row["contract"]
        if key in entries and entries[key]["included"]:
            message = f"GEM {key[0]} has such a contract in GTP {entries[key]['source']['gtp']} too"
            raise InputError(contract_cell(row["source"], "gtp").problem(message))
        entries[key] = row
    return dict(sorted(entries.items()))


class _Register:
    """One delivery year."""

    def __init__(self, inputs: Inputs, timetable: Timetable) -> None:
        self.timetable, self.year = timetable, timetable.year
        self.contracts = Contracts(inputs, timetable, Fleet.of(inputs))
        self.volumes = Volumes(inputs, self.contracts)
        self.versions: list[_Version] = []
        for step in ("mandatory_register", "mandatory_corrected", "mandatory_final"):
            # The last version also tells of what came too late.
            known_on = date.max if step == "mandatory_final" else timetable.due(step)
            rows = (row for each in self.contracts.rows for row in self._entries(each, known_on))
            version = _Version(step, known_on, _by_gem_and_contract(rows))
            if self.versions and self.versions[-1].figures == version.figures:
                version = replace(version, step=self.versions.pop().step)
            self.versions.append(version)
        self.in_force = [row for row in self.versions[-1].entries.values() if row["included"]]
        self._check_overlaps()

    def _entries(self, contract: Row, known_on: date) -> Iterator[Row]:
        gtp, terms = contract["gtp"], self.contracts.terms(contract, known_on)
        weights = self.volumes.weights(contract, known_on)
        volume = None if terms.left_out else self.volumes.volume(contract, known_on)
        shares = split(volume.mw, weights) if volume else {}
        remarks = [volume.reason if volume else terms.left_out or "", *terms.remarks]
        if volume and volume.part is None:
            late = {row["received_on"] for row in self.volumes.late_corrections(gtp, volume.months)}
            remarks += (
                f"the correction received on {day} came too late"
                for day in sorted(late)
                if day <= known_on
            )
        for gem in weights:
            yield {
                "year": self.year,
                "gem": gem,
                "contract": contract["contract"],
                "included": volume is not None,
                "volume_mw": shares.get(gem),
                "supply_from": terms.supply_from,
                "supply_to": terms.supply_to,
                "reason": "; ".join(remarks),
                "source": contract,
            }

    def _check_overlaps(self) -> None:
        for rows in by(self.in_force, "gem").values():
            for first, second in pairwise(sorted(rows, key=lambda row: row["supply_from"])):
                if second["supply_from"] <= first["supply_to"]:
                    message = f"overlaps this GTP's {first['contract']} contract"
                    cell = contract_cell(second["source"], "supply_from")
                    raise InputError(cell.problem(message))

    def decision(self, number: int, key: tuple[str, str]) -> Row:
        version = self.versions[number - 1]
        return version.entries[key] | {
            "version": number,
            "due": self.timetable.due(version.step),
            "in_force": number == len(self.versions),
        }

    def decisions(self) -> Iterator[Row]:
        for number, version in enumerate(self.versions, 1):
            yield from (self.decision(number, key) for key in version.entries)

    def notices(self) -> Iterator[str]:
        for contract in self.contracts.rows:
            gtp, terms = contract["gtp"], self.contracts.terms(contract)
            if not self.contracts.gems(contract) and supplies_in(
                self.year, terms.supply_from, terms.supply_to
            ):
                yield f"R1: GTP {gtp} has a contract but no unit in {self.year}, so it is left out"
            if not terms.left_out and (absent := self.volumes.volume(contract, date.max).missing):
                yield (
                    f"R1: GTP {gtp} has no available capacity for {absent[-1]:%Y-%m}, so for "
                    f"{self.year} its contract's capacity stands for the mean"
                )

    def _share_node(self, row: Row, known_on: date) -> Node:
        weights = self.volumes.weights(row["source"], known_on)
        total = exact(round_mw(self.volumes.volume(row["source"], known_on).mw))
        return R2.for_year(self.year).node(
            f"volume of GEM {row['gem']}",
            row["volume_mw"],
            self.volumes.node(row["source"], known_on),
            *self.volumes.installed_cells(self.contracts.units(row["source"], known_on)),
            part="split",
            unrounded=total * exact(weights[row["gem"]]) / sum(map(exact, weights.values())),
            rounding="C3: down to 0.001 MW, the rest to the largest remainders",
        )

    def node(self, cell: Cell) -> Node:
        number = int(dict(cell.key).get("version", len(self.versions)))
        version, column = self.versions[number - 1], cell.column
        row = self.decision(number, (cell["gem"], cell["contract"]))
        if column in ("due", "in_force"):
            return R2.for_year(self.year).node(
                f"{column} of version {number}",
                row[column],
                deadline_node(self.timetable, version.step),
                part="version",
                decided=f"version {number} of {len(self.versions)}",
            )
        if column == "volume_mw" and row["included"]:
            return self._share_node(row, version.known_on)
        further: list[Node | Cell] = []
        if column == "reason" and row["included"]:
            further.append(self._share_node(row, version.known_on))
        if not column.startswith("supply_"):
            unit = self.contracts.units(row["source"], version.known_on)[0]
            further.append(UNITS.cell("zone", unit=unit["unit"]))
        return self.contracts.terms_node(
            row["source"], column, row[column], version.known_on, *further
        )


def _run(inputs: Inputs) -> Outcome:
    given = given_years(inputs, MANDATORY)
    years = [_Register(inputs, t) for year, t in timetables(inputs).items() if year not in given]
    tables = {MANDATORY: MANDATORY.frame(row for year in years for row in year.in_force)}
    if years:
        decisions = (row for year in years for row in year.decisions())
        tables[MANDATORY_DECISIONS] = MANDATORY_DECISIONS.frame(decisions)
    return Outcome(
        tables,
        [rule.for_year(each.year) for each in years for rule in (R1, R2)],
        [
            *given_notices(inputs, MANDATORY, SUPPLY_CONTRACTS),
            *(notice for year in years for notice in year.notices()),
        ],
    )


def _explain(inputs: Inputs) -> Explainer:
    register = cache(lambda year: _Register(inputs, timetables(inputs)[year]))
    return lambda cell: register(int(cell["year"])).node(cell)


MANDATORY_REGISTER = Calculation(
    name="mandatory_register",
    rules=(R1, R2, R8),
    lead=(SUPPLY_CONTRACTS, CONTRACT_NOTICES),
    needs=(SUPPLY_CONTRACTS, AUCTIONS, UNITS),
    optional=(AVAILABILITY_HISTORY, AVAILABILITY_CORRECTIONS, UNIT_CHANGES, CALENDAR),
    outputs=(MANDATORY, MANDATORY_DECISIONS),
    run=_run,
    explain=_explain,
    facts=lambda tables: published(tables, MANDATORY, MandatoryRegisterPublished),
)
