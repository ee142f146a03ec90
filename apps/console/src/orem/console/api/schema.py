"""The OpenAPI document in either language, and a page that shows it."""

from typing import Any

from fastapi import APIRouter, Response

from orem.console.gate import OPEN_PATHS
from orem.console.visit import Visit, Visitor
from orem.console.words import Words

router = APIRouter(prefix="/api", include_in_schema=False)


def _translated(value: Any, words: Words, name: str = "") -> Any:
    if isinstance(value, dict):
        return {key: _translated(each, words, key) for key, each in value.items()}
    if isinstance(value, list):
        return [_translated(each, words, name) for each in value]
    return words(value) if name in ("summary", "description", "tags") else value


def _document(visit: Visit) -> dict[str, Any]:
    document: dict[str, Any] = _translated(visit.request.app.openapi(), visit.words)
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["security"] = [] if path in OPEN_PATHS else [{"token": []}]
    return document


@router.get("/openapi.json")
def openapi(visit: Visitor) -> dict[str, Any]:
    return _document(visit)


@router.get("/docs")
def docs(visit: Visitor) -> Response:
    return visit.page("api.html", document=_document(visit))
