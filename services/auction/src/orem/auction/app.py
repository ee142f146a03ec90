"""The auction service."""

from orem.auction.handlers import (
    close_case_windows,
    close_expired_windows,
    close_window,
    take_bid,
    tell_of_live_years,
    unseal_windows,
)
from orem.auction.store import FEEDS
from orem.common.contracts.auction import CloseBidWindow, SubmitBid
from orem.common.contracts.cases import CaseRegistered
from orem.common.service import Service

SERVICE = Service(
    "auction",
    handlers={
        SubmitBid: take_bid,
        CloseBidWindow: close_window,
        CaseRegistered: close_case_windows,
    },
    feeds=FEEDS,
    on_tick=close_expired_windows,
    on_caught_up=unseal_windows,
    on_start=tell_of_live_years,
)
