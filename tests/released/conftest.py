import shutil

import pytest

from tests.released.stores import unpacked


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """Only to be read: opening a store migrates it."""
    return unpacked(tmp_path_factory.mktemp("stores"))


@pytest.fixture
def old(released, tmp_path):
    """Makes a copy of one folder."""
    return lambda name: shutil.copytree(released / name, tmp_path / name)
