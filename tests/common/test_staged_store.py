import shutil
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

from orem.common.store.database import Store, sqlite_url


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
