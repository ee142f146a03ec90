"""Who may publish and hear what. The NATS server enforces it; what is not granted is refused.

The suite's own users share one account. Each outsider has an account to itself, with only a few
subjects brought into it, so that not even a reply address can lead it to anything else.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from orem.common.contracts.base import SERVICES, Message, subject_token
from orem.common.errors import InputError
from orem.common.messaging.queries import VIEWS
from orem.common.messaging.streams import COMMANDS, DEAD_PREFIX, EVENTS, TABLES, TABLES_STREAM
from orem.suite.operations.messages import commands, events
from orem.suite.settings import inbox_of

ADMIN = "admin"
OPERATORS = ("operator", "console")
INSIDERS = (*SERVICES, *OPERATORS, ADMIN)
# Published to the whole market. Besides these a participant hears only its own events.
MARKET_EVENTS = frozenset(
    {
        "AdmittedRegisterPublished",
        "AuctionCleared",
        "BidWindowClosed",
        "DemandCurvePublished",
        "FormCataloguePublished",
        "TransferLimitPublished",
    }
)
_ACCOUNT = "OREM"
_LONGEST_USER = 200
_CONNECTIONS = 32  # of one outsider, to one server
_TABLES = (f"$O.{TABLES}.>", f"$JS.API.STREAM.MSG.GET.{TABLES_STREAM}")


class Role(StrEnum):
    PARTICIPANT = "participant"  # sends its own bids and readings; hears its own events
    CONSUMER = "consumer"  # another market system, trusted with every event


@dataclass(frozen=True, order=True)
class Outsider:
    role: Role
    code: str

    def __post_init__(self) -> None:
        if not self.code or len(self.user) > _LONGEST_USER:
            raise InputError(f"the {self.role} code {self.code!r} is empty or too long")

    @property
    def user(self) -> str:
        """Also the name of its account, and of its durable consumer."""
        return f"{self.role}-{subject_token(self.code)}"

    def _own(self, kinds: Iterable[type[Message]]) -> list[str]:
        return [f"{kind.topic()}.{subject_token(self.code)}" for kind in kinds if kind.private]

    @property
    def sends(self) -> list[str]:
        return self._own(commands()) if self.role is Role.PARTICIPANT else []

    @property
    def hears(self) -> list[str]:
        if self.role is Role.CONSUMER:
            return [f"orem.{service}.>" for service in SERVICES]
        public = [kind.topic() for kind in events() if kind.__name__ in MARKET_EVENTS]
        return [*public, *self._own(events())]


def _reading(stream: str, consumer: str) -> list[str]:
    return [
        f"$JS.API.CONSUMER.INFO.{stream}.{consumer}",
        f"$JS.API.CONSUMER.MSG.NEXT.{stream}.{consumer}",
        f"$JS.ACK.{stream}.{consumer}.>",
        f"$JS.ACK.*.*.{stream}.{consumer}.>",  # the newer form, with a domain and an account
    ]


def _service_permissions(name: str) -> dict[str, Any]:
    publish = [
        f"orem.{name}.>",
        f"{DEAD_PREFIX}.{name}",
        f"$JS.API.STREAM.INFO.{EVENTS}",
        *_reading(EVENTS, name),
        *_reading(COMMANDS, name),
        *_TABLES,
    ]
    subscribe = [f"{inbox_of(name)}.>", f"{VIEWS}.{name}.>"]
    return {"publish": publish, "subscribe": subscribe, "allow_responses": {"expires": "30m"}}


def _operator_permissions(name: str) -> dict[str, Any]:
    """Nothing here reaches the commands or the dead letters, where sealed bids are."""
    publish = [
        *(kind.topic() for kind in commands() if not kind.private),
        f"{VIEWS}.>",
        f"$JS.API.CONSUMER.CREATE.{EVENTS}",  # nameless, as `Client.events` makes them
        f"$JS.FC.{EVENTS}.>",
        f"$JS.FC.*.*.{EVENTS}.>",
        *_TABLES,
    ]
    return {"publish": publish, "subscribe": [f"{inbox_of(name)}.>"]}


def _insider(name: str, password: str) -> dict[str, Any]:
    user: dict[str, Any] = {"user": name, "password": password}
    if name != ADMIN:
        permissions = _service_permissions if name in SERVICES else _operator_permissions
        user["permissions"] = permissions(name)
    return user


def _outsider_account(outsider: Outsider, password: str) -> dict[str, Any]:
    rewind = f"$JS.API.CONSUMER.RESET.{EVENTS}.{outsider.user}"
    subjects = [*outsider.sends, *_reading(EVENTS, outsider.user), rewind]
    permissions = {"publish": subjects, "subscribe": ["_INBOX.>"]}
    return {
        "users": [{"user": outsider.user, "password": password, "permissions": permissions}],
        "imports": [{"service": {"account": _ACCOUNT, "subject": each}} for each in subjects],
        "limits": {"max_connections": _CONNECTIONS},
    }


def accounts(passwords: Mapping[str, str], outsiders: Iterable[Outsider]) -> dict[str, Any]:
    """The `accounts` block of a NATS server's configuration."""
    exported = [
        *(kind.subject_filter() for kind in commands() if kind.private),
        *_reading(EVENTS, "*"),
        f"$JS.API.CONSUMER.RESET.{EVENTS}.*",
    ]
    suite = {
        "jetstream": "enabled",
        "users": [_insider(name, passwords[name]) for name in INSIDERS],
        "exports": [
            {"service": each, "response_type": "stream" if ".NEXT." in each else "singleton"}
            for each in exported
        ],
    }
    return {_ACCOUNT: suite} | {
        each.user: _outsider_account(each, passwords[each.user]) for each in sorted(outsiders)
    }
