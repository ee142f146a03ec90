"""The contracts as JSON Schemas and an AsyncAPI document, and what would break their users."""

import inspect
import json
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core.core_schema import DatetimeSchema

from orem.common.contracts.base import Command, Message
from orem.common.messaging.streams import COMMANDS, EVENTS
from orem.suite.operations.access import MARKET_EVENTS
from orem.suite.operations.messages import commands, events

Schema = dict[str, Any]
_DRAFT = "http://json-schema.org/draft-07/schema#"  # the one that AsyncAPI builds on
_MOMENT = r"^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?$"
_REMARKS = {"title", "description", "examples"}


def _header(about: str) -> Schema:
    return {"type": "string", "description": about}


_HEADERS = {
    "type": "object",
    "required": ["ce-id"],
    "properties": {
        "ce-id": _header("Names the message: 1 to 200 ASCII characters. A repeat has the same."),
        "ce-specversion": _header("1.0"),
        "ce-type": _header("The subject, without a participant."),
        "ce-source": _header("/orem/ and the service's name."),
        "ce-time": _header("When an event was stored. A command's is ignored."),
        "ce-causationid": _header("On a receipt: the ce-id of its command."),
        "traceparent": _header("W3C trace context."),
    },
}


class _Generator(GenerateJsonSchema):
    def datetime_schema(self, schema: DatetimeSchema) -> JsonSchemaValue:
        # The format `date-time` would demand an offset.
        about = "Moscow time, unless it has an offset."
        return {"type": "string", "pattern": _MOMENT, "description": about}

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def _inlined(node: Any, definitions: Schema) -> Any:
    if isinstance(node, list):
        return [_inlined(each, definitions) for each in node]
    if not isinstance(node, dict):
        return node
    named = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
    return {
        "items" if key == "prefixItems" else key: _inlined(value, definitions)
        for key, value in (named | node).items()
        if key != "$ref"
    }


def _name(kind: type[Message]) -> str:
    return kind.topic("any" if kind.owner == "*" else None)


def schemas() -> dict[str, Schema]:
    """By subject: what a command may hold, and what an event does."""
    found = {}
    for kind in (*commands(), *events()):
        schema = kind.model_json_schema(
            mode="validation" if issubclass(kind, Command) else "serialization",
            schema_generator=_Generator,
        )
        definitions = schema.pop("$defs", {})
        found[_name(kind)] = {"$schema": _DRAFT} | _inlined(schema, definitions)
    return found


def _audience(kind: type[Message]) -> str:
    if issubclass(kind, Command):
        return "Sent by the participant itself." if kind.private else "Sent by the operator."
    if kind.private:
        return "Heard by that participant, and by consumers."
    return "Heard by everyone." if kind.__name__ in MARKET_EVENTS else "Heard by consumers."


def _channel(kind: type[Message]) -> Schema:
    parameters = {}
    if kind.owner == "*":
        parameters["service"] = {"description": "The service that publishes it."}
    if kind.private:
        about = "Its code, with each UTF-8 byte outside A-Z, a-z, 0-9, _ and - written as %XX."
        parameters["participant"] = {"description": about}
    topic = kind.topic("{service}" if kind.owner == "*" else None)
    message = {
        "name": kind.__name__,
        "description": inspect.cleandoc(kind.__doc__ or ""),
        "headers": {"$ref": "#/components/schemas/headers"},
        "payload": {"$ref": f"schemas/{_name(kind)}.json"},
    }
    stream = COMMANDS if issubclass(kind, Command) else EVENTS
    return {
        "address": topic + ".{participant}" * kind.private,
        "description": f"{_audience(kind)} Kept in the stream {stream}.",
        "parameters": parameters,
        "messages": {kind.__name__: message},
    }


def document() -> Schema:
    """AsyncAPI 3, from the suite's side: it receives commands and sends events."""
    kinds = {f"{kind.__name__}V{kind.version}": kind for kind in (*commands(), *events())}
    server = {"host": "127.0.0.1:4222", "pathname": "", "protocol": "nats"}
    login = {"$ref": "#/components/securitySchemes/login"}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "orem", "version": version("orem")},
        "defaultContentType": "application/json",
        "servers": {"compose": server | {"security": [login]}},
        "channels": {name: _channel(kind) for name, kind in kinds.items()},
        "operations": {
            name: {
                "action": "receive" if issubclass(kind, Command) else "send",
                "channel": {"$ref": f"#/channels/{name}"},
            }
            for name, kind in kinds.items()
        },
        "components": {
            "schemas": {"headers": _HEADERS},
            "securitySchemes": {"login": {"type": "userPassword"}},
        },
    }


def write_contracts(folder: Path) -> int:
    files = {f"schemas/{name}.json": schema for name, schema in schemas().items()}
    (folder / "schemas").mkdir(parents=True, exist_ok=True)
    for name, content in (files | {"asyncapi.json": document()}).items():
        text = json.dumps(content, ensure_ascii=False, indent=2)
        (folder / name).write_text(text + "\n", encoding="utf-8")
    return len(files)


def read_schemas(folder: Path) -> dict[str, Schema]:
    return {file.stem: json.loads(file.read_bytes()) for file in folder.glob("schemas/*.json")}


def breaking_changes(old: Mapping[str, Schema], new: Mapping[str, Schema]) -> list[str]:
    """Old messages stay in streams and stores, so only new kinds and optional fields are safe."""
    gone = [f"{name} is gone" for name in sorted(old) if name not in new]
    return gone + [
        c for name in sorted(old) if name in new for c in _breaks(old[name], new[name], name)
    ]


def _breaks(old: Any, new: Any, place: str) -> Iterator[str]:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for before, after in zip(old, new, strict=True):
            yield from _breaks(before, after, place)
    elif isinstance(old, dict) and isinstance(new, dict):
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from _breaks(field, new["properties"][name], f"{place} {name}")
            else:
                yield f"{place} {name} is gone"
        for name in sorted({*old.get("required", ())} ^ {*new.get("required", ())}):
            when = "no longer" if name in old.get("required", ()) else "now"
            yield f"{place} {name} is {when} required"
        for key in sorted({*old, *new} - {"properties", "required", *_REMARKS}):
            yield from _breaks(old.get(key), new.get(key), f"{place} ({key})")
    elif old != new:
        yield f"{place} was {json.dumps(old)} and is {json.dumps(new)}"
