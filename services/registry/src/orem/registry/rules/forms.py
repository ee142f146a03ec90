"""R10: the catalogue of electronic forms, and the printed columns of forms 11.4, 36 and 36.5."""

import csv
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files

from orem.registry.rules.contracts import R10


@dataclass(frozen=True)
class Form:
    code: str
    title: str
    basis: str
    format: str
    sender: str
    receiver: str
    signature_oid: str  # empty: sent unsigned
    retention: str
    editions: str  # of R10, with spaces between


@dataclass(frozen=True)
class Layout:
    """`columns` maps a name for programs to the printed heading, in the printed order."""

    appendix: str  # of Regulation 16
    title: str
    columns: dict[str, str]
    sender: str = "АО «АТС»"
    receiver: str = "АО «ЦФР»"


@cache
def _catalogue() -> tuple[Form, ...]:
    text = files("orem.registry.rules").joinpath("forms.csv").read_text(encoding="utf-8")
    return tuple(Form(**row) for row in csv.DictReader(text.splitlines()))


def forms_on(day: date) -> list[Form]:
    edition = R10.on(day).name
    return [form for form in _catalogue() if edition in form.editions.split()]


def _direct_contracts(appendix: str, selection: str, *, old: bool) -> Layout:
    parties = {"seller_name": "Наименование продавца", "buyer_name": "Наименование покупателя"}
    if not old:
        parties = {
            f"{party}{field}": f"{party_ru}: {heading}"
            for party, party_ru in (("seller", "Продавец"), ("buyer", "Покупатель"))
            for field, heading in (
                ("_name", "Наименование"),
                ("", "Идентификационный код"),
                ("_inn", "ИНН"),
            )
        }
    return Layout(
        appendix,
        "Реестр договоров купли-продажи электрической энергии по результатам конкурентного "
        f"отбора {selection} (для участников оптового рынка, признанных банкротами)",
        {
            "number": "№ п/п",
            "contract": "Номер договора купли-продажи электрической энергии",
            "month": "Расчетный период",
            **parties,
            "volume_kwh": "Объем по договору, кВт∙ч",
            "price_per_kwh": "Цена по договору, руб./кВт∙ч",
            "amount": "Стоимость (без НДС), руб.",
        },
    )


def _balancing(title: str, contract: str, total: str) -> Layout:
    return Layout(
        "36",
        title,
        {
            "number": "№ п/п",
            "participant_name": "Наименование участника",
            "participant": "Идентификационный код",
            "contract": f"Номер договора {contract} для балансирования системы",
            "contract_date": "Дата договора",
            "due": "Дата платежа",
            "volume_kwh": "Кол-во, кВт∙ч",
            "price_per_kwh": "Цена, руб./кВт∙ч",
            "amount": "Стоимость (без НДС), руб.",
            "vat": "НДС, руб.",
            "total": total,
        },
    )


def layouts_on(day: date) -> dict[str, Layout]:
    """By name: `11.4`, `36.5`, and form 36's two halves, `36 purchases` and `36 sales`."""
    old = R10.on(day).name == "old"
    return {
        "11.4": _direct_contracts("11.4", "ценовых заявок на сутки вперед", old=old),
        "36 purchases": _balancing(
            "Реестр обязательств по договорам купли-продажи электроэнергии для балансирования "
            "системы (покупка)",
            "купли-продажи",
            "Сумма с НДС, руб." if old else "Стоимость, руб.",
        ),
        "36 sales": _balancing(
            "Реестр требований по договорам комиссии на продажу электроэнергии для "
            "балансирования системы (продажа)",
            "комиссии",
            "Стоимость, руб.",
        ),
        "36.5": _direct_contracts("36.5", "заявок для балансирования системы", old=old),
    }
