"""The English texts of the console's own interface, found in its source."""

import ast
from pathlib import Path

from jinja2 import nodes

import orem.console
from orem.console.visit import templates

SOURCE = Path(orem.console.__file__).parent


def in_templates():
    for file in sorted((SOURCE / "templates").iterdir()):
        for call in templates().parse(file.read_text(encoding="utf-8")).find_all(nodes.Call):
            if getattr(call.node, "name", "") == "_" and isinstance(call.args[0], nodes.Const):
                yield call.args[0].value


def in_refusals():
    for file in sorted(SOURCE.rglob("*.py")):
        for call in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "HTTPException":
                yield from (a.value for a in call.args[1:2] if isinstance(a, ast.Constant))


def in_openapi(value, name=""):
    if isinstance(value, dict):
        for key, each in value.items():
            yield from in_openapi(each, key) if key != "components" else ()
    elif isinstance(value, list):
        for each in value:
            yield from in_openapi(each, name)
    elif name in ("summary", "description", "tags"):
        yield value
