import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from orem.cli.app import Lang, Out, app, say, warn
from orem.common.errors import InputError

_SHOWN_INPUTS = 8
# Calculated figures that are spelled out before a trace is shortened.
_PRINTED_FIGURES, _JSON_FIGURES = 100, 20_000


def pairs(arguments: list[str] | None) -> dict[str, str]:
    for argument in arguments or ():
        if "=" not in argument:
            raise InputError(f"{argument!r} must be KEY=VALUE")
    return dict(argument.split("=", 1) for argument in arguments or ())


def lines(
    tree: dict[str, Any], everything: bool, told: set[str], indent: str = ""
) -> Iterator[str]:
    """`told` holds the formulas that are already printed."""
    head = f"{indent}{tree['name']} = {'blank' if tree['value'] is None else tree['value']}"
    if "rule" not in tree:
        source = tree["source"]
        yield f"{head}  [{source['file'] or source['table']}, row {source['row']}]"
        return
    yield f"{head}  [{tree['rule']}, {tree['standing']}]"
    detail = f"{indent}  · "
    formula = f"{tree['clause']}, {tree['edition']} edition: {tree['formula']}"
    for caveat in tree.get("caveats", ()):
        yield f"{indent}  ! {caveat['text']}"
    if formula not in told:
        told.add(formula)
        yield detail + formula
    if "decided" in tree:
        yield detail + tree["decided"]
    if "unrounded" in tree:
        yield f"{detail}unrounded {tree['unrounded']}; {tree.get('rounding', 'not rounded')}"
    if tree.get("repeated"):
        yield f"{detail}spelled out elsewhere in this trace"
    inputs = tree["inputs"]
    cut = not everything and (tree.get("cut") or len(inputs) > 2 * _SHOWN_INPUTS)
    for step in inputs[:_SHOWN_INPUTS] if cut and len(inputs) >= 2 * _SHOWN_INPUTS else inputs:
        yield from lines(step, everything, told, indent + "    ")
    if cut:
        yield f"{indent}    … and more (--all shows them)"
    if tree.get("more"):
        yield f"{indent}    … (--all, or a greater --depth, goes on)"


def _explain_check(
    out: Path, column: str, key: dict[str, str], lang: str, *, as_json: bool, everything: bool
) -> None:
    from orem.console.voices import voice_of
    from orem.suite.check.explain import find, tree_of
    from orem.suite.check.folder import reopened

    voice = voice_of(lang)
    tree = tree_of(find(reopened(out, voice).checks, key), column, voice)
    if as_json:
        typer.echo(json.dumps(tree, ensure_ascii=False).encode())
    else:
        say("\n".join(lines(tree, everything, set())))


@app.command()
def explain(
    out: Out,
    table: str,
    column: str,
    key: Annotated[list[str] | None, typer.Argument(metavar="KEY=VALUE...")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the tree as JSON.")] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Do not shorten a large trace.")
    ] = False,
    depth: Annotated[int | None, typer.Option(min=1, help="Stop so many tables down.")] = None,
    scenario: Annotated[str, typer.Option(help="A what-if's name.")] = "official",
    lang: Lang = "en",
) -> None:
    """Show how one figure came about, down to the input rows."""
    if table == "checks":
        _explain_check(out, column, pairs(key), lang, as_json=as_json, everything=everything)
        return
    from orem.suite.explain import Explainer, walk
    from orem.suite.results import Results
    from orem.suite.traced import quick_views

    with quick_views(out) as views:
        # A national balancing figure rests on millions of cells: build only those to be printed.
        widest = None if as_json or everything else 2 * _SHOWN_INPUTS
        budget = None if everything else _JSON_FIGURES if as_json else _PRINTED_FIGURES
        explainer = Explainer(Results(views, scenario), widest=widest, budget=budget)
        tree = explainer.explain(table, column, pairs(key), depth)
    if as_json:
        typer.echo(json.dumps(tree, ensure_ascii=False).encode())
        if any(step.get("cut") or (step.get("more") and not depth) for step in walk(tree)):
            warn("Notice: steps marked `more` or `cut` are shortened; --all spells them out")
    else:
        say("\n".join(lines(tree, everything, set())))
