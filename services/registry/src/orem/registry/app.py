"""The registry service."""

from orem.common.contracts.auction import BidWindowClosed
from orem.common.contracts.cases import RemoveScenario, SubmitCase
from orem.common.service import Service
from orem.registry.handlers import (
    note_closed_window,
    open_all_books,
    register_case,
    remove_scenario,
)

SERVICE = Service(
    "registry",
    handlers={
        SubmitCase: register_case,
        RemoveScenario: remove_scenario,
        BidWindowClosed: note_closed_window,
    },
    on_start=open_all_books,
    takes_turns=True,
)
