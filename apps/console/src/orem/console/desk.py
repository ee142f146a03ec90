"""What the console holds while it runs."""

from dataclasses import dataclass, field

from orem.console.accounts import Accounts, User
from orem.console.files import HeldFile
from orem.console.frames import FrameCache
from orem.console.gate import Attempts
from orem.console.jobs import Jobs
from orem.console.settings import Settings
from orem.suite.books.trial import Suite as Suite


@dataclass(frozen=True)
class Desk:
    suite: Suite
    settings: Settings
    accounts: Accounts
    jobs: Jobs = field(default_factory=Jobs)
    frames: FrameCache = field(default_factory=FrameCache)
    attempts: Attempts = field(default_factory=Attempts)
    held: dict[User, HeldFile] = field(default_factory=dict)  # each user's last file to reconcile
