"""What the services declare must fit together."""

from collections import Counter
from contextlib import closing
from graphlib import TopologicalSorter

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text
from sqlmodel import SQLModel

from orem.common.store.database import (
    Store,
    StoreError,
    applied_revisions,
    migration_chains,
    sqlite_url,
)
from orem.common.tables.kinds import fold
from orem.suite import catalogue

CALCULATIONS = [each for service in catalogue.services().values() for each in service.calculations]


def test_names_are_declared_once():
    tables = {table for each in CALCULATIONS for table in each.tables.values()}
    rules = {rule for service in catalogue.services().values() for rule in service.rules}
    for names in (
        [each.name for each in CALCULATIONS],
        [rule.id for rule in rules],
        [fold(name) for table in tables for name in (table.name, table.ru)],
        *([fold(name) for c in table.columns for name in (c.name, c.ru)] for table in tables),
    ):
        assert [name for name, count in Counter(names).items() if count > 1] == []


def test_each_result_has_one_maker_and_no_calculation_waits_on_itself():
    made = sorted(table.name for each in CALCULATIONS for table in each.outputs)
    assert made == [name for name, table in catalogue.tables().items() if table.result]
    makers = catalogue.makers()
    graph = {c.name: {makers[n].name for n in c.inputs if n in makers} for c in CALCULATIONS}
    assert len(list(TopologicalSorter(graph).static_order())) == len(CALCULATIONS)


def test_a_table_fits_a_sheets_name_and_only_its_own_service_reads_a_feed():
    assert [t.name for t in catalogue.tables().values() if max(len(t.name), len(t.ru)) > 31] == []
    for service in catalogue.services().values():
        for feed in service.feeds:
            readers = [s.name for s in catalogue.services().values() if feed.table.name in s.tables]
            assert readers == [service.name]


@pytest.mark.parametrize("service", catalogue.services())
def test_the_migrations_build_what_the_models_describe(service, tmp_path):
    """A new SQLite store is made from the models, and any other by the migrations."""
    (tmp_path / "new").mkdir()
    with (
        closing(Store(service, sqlite_url(tmp_path / "new", service))) as new,
        closing(Store(service, sqlite_url(tmp_path, service), migrate=False)) as migrated,
    ):
        migrated.migrate([chain[-1] for chain in migration_chains(service).values()])
        with new.engine.connect() as created, migrated.engine.connect() as link:
            names = text("SELECT name FROM sqlite_master ORDER BY name")
            assert created.scalars(names).all() == link.scalars(names).all()
            assert applied_revisions(created) == applied_revisions(link)
            differences = compare_metadata(MigrationContext.configure(link), SQLModel.metadata)
    # The metadata holds every service's models, so the others' tables are absent here.
    assert [d for d in differences if d[0] not in ("add_table", "add_index")] == []


def test_a_store_from_a_newer_release_is_refused(tmp_path):
    url = sqlite_url(tmp_path, "demand")
    with closing(Store("demand", url)) as store, store.write() as transaction:
        transaction.session.execute(text("UPDATE alembic_version SET version_num = 'common_9999'"))
    with pytest.raises(StoreError, match="newer orem"):
        Store("demand", url)
