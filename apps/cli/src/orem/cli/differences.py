"""Printing a comparison of two scenarios."""

import json
from dataclasses import asdict
from typing import Any

import typer

from orem.cli.app import say
from orem.common.caveats import sentences
from orem.suite.analysis.compare import TableDifference
from orem.suite.analysis.diff import Diff


def print_json(value: Any) -> None:
    typer.echo(json.dumps(value, ensure_ascii=False, default=str).encode())


def diff_json(found: Diff, limit: int | None) -> dict[str, Any]:
    def tables(differences: list[TableDifference]) -> list[dict[str, Any]]:
        return [
            {
                "table": d.table.name,
                "count": d.cells.height,
                "cells": list(map(asdict, d.listed(limit))),
            }
            for d in differences
        ]

    gains = [asdict(each) | {"gain": each.gain} for each in found.gains]
    compared = {"inputs": tables(found.inputs), "results": tables(found.results), "gains": gains}
    return compared | ({"caveats": sentences(found.caveats)} if found.caveats else {})


def _print_tables(title: str, differences: list[TableDifference], limit: int | None) -> None:
    say(f"{title}:{'' if differences else ' none'}")
    for difference in differences:
        count = difference.cells.height
        say(f"  {difference.table.name}, {count} cell{'s' * (count != 1)}")
        for cell in difference.listed(limit):
            key = " ".join(cell.key.values())
            change = "" if cell.difference is None else f" ({cell.difference:+f})"
            before = "no row" if cell.row == "added" else cell.before or "blank"
            after = "no row" if cell.row == "removed" else cell.after or "blank"
            say(f"    {key}: {cell.column} {before} → {after}{change}")


def print_diff(found: Diff, limit: int | None) -> None:
    _print_tables("Changed inputs", found.inputs, limit)
    _print_tables("Changed results", found.results, limit)
    say(f"Who gains and loses, in roubles:{'' if found.gains else ' no one'}")
    for measure in dict.fromkeys(each.measure for each in found.gains):
        gains = [each for each in found.gains if each.measure == measure]
        cut = limit is not None and len(gains) > 2 * limit
        say(f"  {measure}, {len(gains)} participants")
        for each in [*gains[:limit], *gains[-limit:]] if cut and limit else gains:
            say(f"    {each.participant}: {each.gain:+f} ({each.before} → {each.after})")
    for told in sentences(found.caveats):
        say(told)
