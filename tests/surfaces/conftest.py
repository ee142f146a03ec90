from itertools import count

import pytest

from orem.suite.books.entering import addition, load_addition, withdrawal
from orem.suite.books.waiting import require_sound
from tests.in_memory import Market
from tests.support import write_case
from tests.surfaces.months import month


class Desk(Market):
    def __init__(self, folder):
        super().__init__()
        self.folders, self.told = (folder / str(n) for n in count()), []

    def month(self, number, **changed):
        return self._sound(self.submit(month(next(self.folders), number, **changed)))

    def add(self, *periods, **tables):
        files = sorted(write_case(next(self.folders), **tables).iterdir())
        return self.add_files(files, periods)

    def add_files(self, files, periods=(), table=None):
        self.told = []
        frames = load_addition(self.results(), files, self.told, periods=periods, table=table)
        return self._sound(self.enter(*addition(frames, periods)))

    def withdraw(self, table=None, period=None):
        return self._sound(self.enter(withdrawal(self.results(), table, period), {}))

    def _sound(self, results):
        require_sound(results)
        return results


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture
def quarter(desk):
    for number in (1, 2, 3):
        desk.month(number)
    return desk
