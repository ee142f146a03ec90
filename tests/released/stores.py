"""The stores that the released code wrote. write_stores.py says what each holds."""

import tarfile
from contextlib import closing
from pathlib import Path

from orem.common.store.database import Store, applied_revisions, sqlite_url
from orem.suite.operations.backup import copy_rows
from tests.support import CASES

ARCHIVE = Path(__file__).with_name("stores.tar.xz")
MONTHS = CASES.parent / "expect" / "months"
JANUARY = MONTHS / "revised-limit-not-billed" / "1-jan"


def unpacked(folder):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder / "released", filter="data")
    return folder / "released"


def load_released(out, urls):
    """Gives empty databases the released schema, by its migrations, and a folder's rows."""
    for name, url in urls.items():
        with (
            closing(Store(name, sqlite_url(out / "store", name), migrate=False)) as written,
            closing(Store(name, url, migrate=False)) as empty,
            written.snapshot() as source,
        ):
            empty.migrate(applied_revisions(source))
            with empty.write() as transaction:
                copy_rows(source, transaction.session.connection())
    return urls
