import shutil
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from unittest.mock import Mock

import pytest

from orem.common.contracts.base import SERVICES
from orem.common.errors import InputError, StoreError
from orem.common.store.database import Store, sqlite_url
from orem.common.tables.blobs import digest_of
from orem.suite.operations.backup import back_up, restore
from orem.suite.workspace import staged_store


def test_a_sync_waits_for_the_write_in_hand_and_puts_it_in_the_main_file(tmp_path):
    store = Store("demand", sqlite_url(tmp_path, "demand"), staged=True)
    with closing(store), ThreadPoolExecutor(1) as thread:
        with store.write() as transaction:
            transaction.put_blobs({"digest": b"content"})
            sync = thread.submit(store.sync)
            assert not wait([sync], timeout=0.1).done
        sync.result()
        (tmp_path / "copy").mkdir()
        shutil.copy(tmp_path / "demand.sqlite", tmp_path / "copy")  # without its log
    with closing(Store("demand", sqlite_url(tmp_path / "copy", "demand"))) as copy:
        assert copy.blob("digest") == b"content"


LARGE = bytes(range(256)) * 1000


def stored(folder, service, blobs):
    store = Store(service, sqlite_url(folder, service), to_files=True)
    with closing(store), store.write() as transaction:
        transaction.put_blobs(blobs)


def read(folder, service, digest):
    with closing(Store(service, sqlite_url(folder, service))) as store:
        return store.blob(digest)


def test_services_share_one_file_for_a_large_blob_and_keep_small_ones_in_their_rows(tmp_path):
    blobs = {digest_of(content): content for content in (LARGE, b"small", b"")}
    for service in ("demand", "auction"):
        stored(tmp_path, service, blobs)
        assert {digest: read(tmp_path, service, digest) for digest in blobs} == blobs
    assert [file.name for file in (tmp_path / "blobs").iterdir()] == [digest_of(LARGE)]


def test_a_store_that_was_copied_without_its_files_says_so(tmp_path):
    stored(tmp_path, "demand", {"large": LARGE})
    shutil.rmtree(tmp_path / "blobs")
    with pytest.raises(StoreError, match="must be copied with its blobs folder"):
        read(tmp_path, "demand", "large")


@pytest.mark.parametrize("has_links", [True, False])
def test_staging_links_old_blobs_and_a_refusal_drops_new_ones(tmp_path, monkeypatch, has_links):
    with staged_store(tmp_path) as folder:
        stored(folder, "demand", {"old": LARGE})
    if not has_links:
        monkeypatch.setattr("os.link", Mock(side_effect=OSError("not supported")))
    with pytest.raises(InputError), staged_store(tmp_path) as folder:
        assert read(folder, "demand", "old") == LARGE
        assert (folder / "blobs/old").samefile(tmp_path / "store/blobs/old") == has_links
        stored(folder, "demand", {"new": LARGE[1:]})
        raise InputError("refused")
    assert [file.name for file in (tmp_path / "store/blobs").iterdir()] == ["old"]
    assert read(tmp_path / "store", "demand", "old") == LARGE


def test_a_folder_is_backed_up_and_restored_with_its_files(tmp_path):
    def urls(name):
        (tmp_path / name).mkdir(exist_ok=True)
        return {service: sqlite_url(tmp_path / name, service) for service in SERVICES}

    with staged_store(tmp_path) as folder:
        for service in SERVICES:
            stored(folder, service, {"large": LARGE})
    back_up(urls("store"), tmp_path / "backup")
    restore(tmp_path, urls("restored"))
    for folder in ("backup/store", "restored"):
        assert read(tmp_path / folder, "demand", "large") == LARGE
