"""A cumulative file is the same bytes, however much of it came from the last run's."""

import io
import os
from unittest.mock import Mock

import pytest

from orem.common.errors import StoreError
from orem.common.tables.writer import write_csv
from orem.suite import growing_files
from orem.suite.result_files import ResultFiles
from orem.suite.workspace import staged_store
from tests.in_memory import Market
from tests.rules.payments.cycle import frame


class Folder:
    def __init__(self, out):
        self.out, self.market, self.debts = out, Market(), out / "debts.csv"

    def run(self, month, amount=100, *, before_finish=lambda: None, after_finish=lambda: None):
        owed = frame("obligations", f"2024-{month:02},dpm,A,S,2024-{month:02}-22,{amount},")
        self.write(self.market.run({"obligations": owed}), before_finish, after_finish)

    def write(self, results, before_finish=lambda: None, after_finish=lambda: None):
        with staged_store(self.out) as store:
            (store / "written").mkdir()
            files = ResultFiles(store / "written", self.out)
            files.add_tables(results)
            before_finish()
            names = files.finish(results)
            after_finish()
            files.publish(names)
        for table in results.tables:
            write_csv(table, results.frame(table), whole := io.BytesIO())
            assert (self.out / f"{table.name}.csv").read_bytes() == whole.getvalue()

    def edit(self):
        """To the same size and time."""
        was = self.debts.stat()
        self.debts.write_bytes(self.debts.read_bytes().replace(b"100.00", b"999.00"))
        os.utime(self.debts, ns=(was.st_atime_ns, was.st_mtime_ns))


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path / "out")
    folder.run(1)
    folder.run(3)
    return folder


@pytest.fixture
def rendered(monkeypatch):
    months = []

    def write(table, rows, *others, **options):
        months.extend(day.month for day in rows["month"] if table.name == "debts")
        write_csv(table, rows, *others, **options)

    monkeypatch.setattr(growing_files, "write_csv", write)
    return months


def test_a_new_month_extends_the_file(folder, rendered):
    inode = folder.debts.stat().st_ino
    folder.run(4)
    assert (rendered, folder.debts.stat().st_ino) == ([4], inode)


def test_only_a_corrected_or_inserted_month_is_rendered(folder, rendered):
    folder.run(1, 12345)
    folder.run(2)
    folder.write(folder.market.run({}, mode="add", withdraw=[{"period": "2024-03"}]))
    folder.run(4)
    assert rendered == [1, 2, 4]


@pytest.mark.parametrize("harm", [Folder.edit, lambda folder: folder.debts.unlink()])
def test_an_edited_or_deleted_file_is_written_again(folder, rendered, harm):
    harm(folder)
    folder.run(4)
    assert rendered == [1, 3, 4]


def test_a_file_edited_during_the_run_is_written_again(folder):
    folder.run(4, before_finish=folder.edit)
    with pytest.raises(StoreError, match=r"debts\.csv was changed"):
        folder.run(5, after_finish=folder.edit)


def test_a_linked_copy_does_not_grow(folder, tmp_path):
    os.link(folder.debts, copy := tmp_path / "copy.csv")
    before = copy.read_bytes()
    folder.run(4)
    assert copy.read_bytes() == before


def test_a_full_disk_leaves_the_files_as_they_were(folder, monkeypatch):
    def half(source, target, _):
        target.write(source.read(5))
        raise OSError("no space left")

    before = {file: file.read_bytes() for file in folder.out.glob("*.csv")}
    monkeypatch.setattr(growing_files, "shutil", Mock(copyfileobj=half))
    with pytest.raises(OSError, match="no space"):
        folder.run(4)
    assert {file: file.read_bytes() for file in folder.out.glob("*.csv")} == before
