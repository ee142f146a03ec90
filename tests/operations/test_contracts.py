"""What outside systems rely on. `make contracts` records additions in docs/contracts."""

import copy
import json

import jsonschema
import pytest
from faststream.specification.asyncapi.v3_0_0.schema import ApplicationSchema

from orem.common.messaging.streams import COMMANDS, EVENTS
from orem.common.messaging.wire import topic_of
from orem.suite.cases import load_case, submission
from orem.suite.local import local_suite
from orem.suite.operations import asyncapi
from tests.operations.deployment import bid, run, stream_messages
from tests.support import ROOT, orem

RELEASED = ROOT / "docs" / "contracts"
CLEARED, BID = "orem.auction.auction_cleared.v1", "orem.commands.auction.submit_bid.v1"


def test_no_released_contract_is_broken():
    released = asyncapi.read_schemas(RELEASED)
    assert {CLEARED, BID} <= set(released)
    assert asyncapi.breaking_changes(released, asyncapi.schemas()) == []


def zone(schemas):
    return schemas[CLEARED]["properties"]["zones"]["items"]


def require_more(schemas):
    schemas[BID]["properties"]["signature"] = {"type": "string"}
    schemas[BID]["required"].append("signature")


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda s: s.pop(CLEARED), f"{CLEARED} is gone"),
        (lambda s: zone(s)["properties"].pop("price"), "price is gone"),
        (lambda s: zone(s)["required"].remove("price"), "price is no longer required"),
        (lambda s: zone(s)["properties"]["price"].update(type="number"), 'and is "number"'),
        (lambda s: s[BID]["properties"]["year"].update(maximum=2030), "was 2100 and is 2030"),
        (lambda s: s[BID]["properties"]["scenario"].update(default="x"), '"official" and is "x"'),
        (require_more, "signature is now required"),
    ],
)
def test_each_kind_of_breaking_change_is_found(change, told):
    old = asyncapi.schemas()
    new = copy.deepcopy(old)
    change(new)
    [found] = asyncapi.breaking_changes(old, new)
    assert told in found


def test_a_new_event_an_optional_field_and_new_words_break_nothing():
    old = asyncapi.schemas()
    new = copy.deepcopy(old) | {"orem.auction.something_happened.v1": {"type": "object"}}
    zone(new)["properties"]["note"] = {"type": "string", "default": ""}
    new[BID]["description"] = "Other words."
    assert asyncapi.breaking_changes(old, new) == []


def test_the_document_is_asyncapi_and_is_not_overwritten_by_a_breaking_one(tmp_path):
    assert orem("contracts", tmp_path).returncode == 0
    document = json.loads((tmp_path / "asyncapi.json").read_text())
    ApplicationSchema.model_validate(document)
    assert document["channels"]["SubmitBidV1"]["address"] == BID + ".{participant}"
    for channel in document["channels"].values():
        [message] = channel["messages"].values()
        schema = json.loads((tmp_path / message["payload"]["$ref"]).read_text())
        jsonschema.Draft7Validator.check_schema(schema)
    (tmp_path / "schemas" / "orem.auction.withdrawn.v1.json").write_text("{}")
    refused = orem("contracts", tmp_path)
    assert (refused.returncode, "withdrawn.v1 is gone" in refused.stderr) == (2, True)


def test_every_message_of_the_example_fits_its_schema(tmp_path):
    async def messages():
        async with local_suite(tmp_path / "stores") as suite:
            await suite.submit(*submission(load_case(tmp_path / "case").frames))
            await suite.client.send(bid("A", 150_000))
            jetstream = suite.client.jetstream
            return [m for s in (COMMANDS, EVENTS) for m in await stream_messages(jetstream, s)]

    assert orem("example", tmp_path / "case").returncode == 0
    validators = {
        name: jsonschema.Draft7Validator(schema, format_checker=jsonschema.FormatChecker())
        for name, schema in asyncapi.schemas().items()
    }
    topics = set()
    for message in run(messages()):
        topic = topic_of(message.subject)
        topics.add(topic)
        validator = validators.get(topic) or validators[f"orem.any.{topic.split('.', 2)[2]}"]
        validator.validate(json.loads(message.data))
    assert {CLEARED, BID, "orem.auction.bid_accepted.v1"} <= topics
