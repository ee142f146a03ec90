"""The years whose windows closed on bids that came as commands, and so are in no table."""

from sqlmodel import Field, SQLModel, select

from orem.common.store.transaction import Transaction


class LiveYear(SQLModel, table=True):
    __tablename__ = "live_years"

    scenario: str = Field(primary_key=True)
    year: int = Field(primary_key=True)


def live_years(transaction: Transaction, scenario: str) -> set[str]:
    return set(
        map(str, transaction.session.exec(select(LiveYear.year).filter_by(scenario=scenario)))
    )
