from fastapi import APIRouter

from orem.common.contracts.auction import AUCTION_VOLUMES
from orem.console.api.models import Accounted, Income, Payment
from orem.console.money import CREDITOR, DEBTOR, Money
from orem.console.visit import Month, Seen, Visitor
from orem.settlement.obligations import MARKET_PREFIX
from orem.settlement.tables.payments import DEBTS

router = APIRouter(prefix="/api", tags=["Tables and explanations"])


@router.get("/money", summary="What each participant pays and receives, and what its bids earn")
def money(visit: Visitor, sight: Seen, month: Month) -> Accounted:
    found = Money(sight)
    payments = [
        Payment(
            participant=who,
            name=visit.name(who),
            side=side,
            **{n: DEBTS.column(n).kind.show(each.match[n]) for n in ("month", "due", "kind")},
            amount=f"{each.amount:f}",
            vat=f"{each.vat:f}",
            total=f"{each.total:f}",
            caveats=visit.caveats(DEBTS, [each.match]),
        )
        for side in (DEBTOR, CREDITOR)
        for each in found.sums({"month": month} if month else {}, side, "month", "due", "kind")
        if sight.participant in (None, who := each.match[side])
        and not who.startswith(MARKET_PREFIX)
    ]
    caveats = visit.caveats(AUCTION_VOLUMES)
    incomes = [
        Income(participant=who, name=visit.name(who), amount=f"{amount:f}", caveats=caveats)
        for who, amount in found.incomes.items()
    ]
    return Accounted(payments=payments, bid_incomes=incomes)
