"""What the console holds while it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from orem.common.contracts.cases import CalculationReported, SubmitCase
from orem.common.engine.view import ServiceView
from orem.common.messaging.client import Reports
from orem.common.tables.blobs import Blobs
from orem.console.accounts import Accounts, User
from orem.console.files import HeldFile
from orem.console.frames import FrameCache
from orem.console.gate import Attempts
from orem.console.jobs import Jobs
from orem.console.settings import Settings


class Suite(Protocol):
    """The services, in this process or elsewhere."""

    @property
    def views(self) -> Mapping[str, ServiceView]: ...

    async def submit(
        self,
        command: SubmitCase,
        blobs: Blobs,
        progress: Callable[[CalculationReported], None] = ...,
    ) -> Reports: ...

    async def remove(self, scenario: str) -> None: ...


@dataclass(frozen=True)
class Desk:
    suite: Suite
    settings: Settings
    accounts: Accounts
    jobs: Jobs = field(default_factory=Jobs)
    frames: FrameCache = field(default_factory=FrameCache)
    attempts: Attempts = field(default_factory=Attempts)
    held: dict[User, HeldFile] = field(default_factory=dict)  # each user's last file to reconcile
