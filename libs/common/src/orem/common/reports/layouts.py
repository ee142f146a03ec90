"""Every known report. The first whose title fits is taken."""

from orem.common.reports.layout import Field, Layout, field


def _deviation(name: str, letters: str, sign: str) -> tuple[Field, Field]:
    initiative = {"ИВ": "внешн", "ИС": "собствен"}[letters]
    mark, way = (r"\+", "увелич|вверх") if sign == "+" else ("-", "снижен|уменьш|вниз")
    named = (rf"\b{letters.lower()}\s?\(?{mark}", f"{initiative} {way}")
    cost = "стоим|руб"
    return (
        field(f"{name}_kwh", "kwh", f"{letters}{sign} Объем", *(f"{n} !{cost}" for n in named)),
        field(
            f"{name}_cost", "money", f"{letters}{sign} Стоимость", *(f"{n} {cost}" for n in named)
        ),
    )


_PARTICIPANT = field(
    "participant",
    "code",
    "Код участника",
    "код участник !гтп",
    "участник !гтп !наимен",
    "участник !гтп",
)
_GTP = field("gtp", "code", "ГТП", "^(код.)?гтп$", "код гтп", "гтп|групп.*точек !цена !наимен")

HOURLY = Layout(
    "hourly_deviations",
    "Hourly deviations",
    "balancing",
    "hourly",
    "почасов отчет оплат отклонений обязательств|требован !разниц",
    (
        *_deviation("external_up", "ИВ", "+"),
        *_deviation("external_down", "ИВ", "-"),
        *_deviation("own_up", "ИС", "+"),
        *_deviation("own_down", "ИС", "-"),
        field(
            "preliminary", "money", "Предварительная стоимость отклонений", "предварит стоим"
        ).optional,
        field(
            "imbalance_share", "money", "Величина распределенного небаланса", "небаланс"
        ).optional,
        field("purchase_kwh", "kwh", "Объем БР по договору купли-продажи", "объем купли"),
        field("commission_kwh", "kwh", "Объем БР по договору комиссии", "объем комисси"),
        field("purchase_cost", "money", "Стоимость БР по договору купли-продажи", "стоим купли"),
        field("commission_cost", "money", "Стоимость БР по договору комиссии", "стоим комисси"),
        field("plan_kwh", "kwh", "План", "^план", r"\bплан"),
        field("actual_kwh", "kwh", "Фактический объем", "^факт", r"\bфакт"),
        field("deviation_kwh", "kwh", "Отклонение всего", "отклонени всего|суммарн", "^отклонени"),
        _PARTICIPANT.optional,
        _GTP,
        field("date", "date", "Дата", "^дата$", r"\bдата|сутки"),
        field("hour", "hour", "Час", "^час$", r"\bчаса?\b"),
    ),
)

_NO_VAT, _WITH_VAT = r"без\W(учета.)?ндс", r"\bс\W(учетом.)?ндс|включая.ндс"
_SELLER, _BUYER = "продав|поставщ", "покупат"
_NO_MONEY = "!недопост !руб !стоим !цена"
_DUE = field("due", "date", "Дата платежа", "дата|срок платеж|оплат")
_VOLUME = field(
    "volume", "mw", "Объем мощности", "объем|кол-во|количеств|мвт !руб", "аванс|договор объем"
)
_DELIVERED = field(
    "volume",
    "mw",
    "Объем мощности, фактически поставленный по договору",
    rf"фактич\w+.(объем|постав|куплен)|объем.*факт {_NO_MONEY}",
    f"по.договору|по.дпм факт постав {_NO_MONEY}",
    f"поставлен|поставки {_NO_MONEY}",
    f"факт мвт {_NO_MONEY}",
)
_PRICE = field(
    "price", "price", "Цена мощности", r"\bцена\b !штраф", f"цена {_NO_VAT}", "цена !ндс"
)
_PENALTY = field("penalty", "money", "Штраф", "штраф|неустойк !цена !объем", "штраф !ндс").optional
_AMOUNT = field("amount", "money", "без НДС", f"{_NO_VAT} !цена !штраф")
_ONLY_VAT = r"^(сумма.|в.т\W*ч\W*|в.том.числе.|кроме.того\W*)?ндс"
_VAT = field("vat", "money", "НДС", _ONLY_VAT, f"ндс !{_NO_VAT} !{_WITH_VAT} !ставка !цена")
_TOTAL = field(
    "total",
    "money",
    "с НДС",
    f"{_WITH_VAT} !цена !штраф",
    "стоим|обязат|сумма|всего|итого|платеж|оплат|ндс !объем !мвт !цена !штраф !дата",
    "всего|итого",
)
_PARTIES = (
    field("line", "text", "№ п/п", r"п\W{1,3}п\b|^(№|n|nо)\W*$").optional,
    field("contract_date", "text", "Дата договора", "дата !платеж !оплат", of_several=0).optional,
    field(
        "contract",
        "code",
        "Номер договора",
        r"номер|№|\bn\b договор|дпм",
        "^(договор|дпм|номер)$",
        "договор|дпм !объем !мвт !руб !гтп",
    ),
    field(
        "seller_gtp", "code", "Код ГТП генерации", f"гтп генер|{_SELLER} !наимен", "код объект"
    ).optional,
    field(
        "gtp", "code", "Код ГТП потребления", f"гтп потребл|{_BUYER} !наимен", "^(код.)?гтп$"
    ).optional,
    field("participant", "code", "Код покупателя", f"код {_BUYER} !гтп").optional,
    field("seller", "code", "Код продавца", f"код {_SELLER} !гтп", f"код !гтп !{_BUYER}").optional,
    field(
        "seller_name",
        "text",
        "Наименование продавца",
        f"{_SELLER} !гтп !код !инн",
        f"наимен {_SELLER} !гтп",
        f"наимен|участник|контрагент !{_BUYER} !гтп !объект",
    ).optional,
)
_MONEY = (_AMOUNT, _VAT, _TOTAL)
_ADVANCE = (_DUE, _VOLUME, *_MONEY, *_PARTIES)
_FINAL = (_DUE.optional, _PENALTY, _PRICE, _DELIVERED, *_MONEY, *_PARTIES)
_AUCTION_ADVANCE = (_DUE, _VOLUME.optional, *_MONEY, *_PARTIES)
_MUST_RUN_FINAL = tuple(
    field("vat", "money", "НДС", _ONLY_VAT).optional if each is _VAT else each for each in _FINAL
)
_CHANGE = "коррект|небаланс|поправк|изменени|увеличени|уменьшени|распредел"
_ANALYSIS = (
    field("price", "tariff", "Условная цена по ГТП", r"\bцена\b", "условн цена"),
    field("volume", "kwh", "Кол-во", "кол-во|количеств|объем|квт !руб"),
    field("preliminary", "money", "Предварительные обязательства", "предварит !коррект"),
    field(
        "amount",
        "money",
        "Итоговая стоимость",
        "учетом|после коррект|небаланс",
        "итогов|окончат|фактическ|скорректир !^коррект",
        "стоим|обязат|требован|сумма|итого|всего !коррект !небаланс !т.ч",
        of_several=-1,
    ),
    field(
        "correction",
        "money",
        "Корректировка",
        rf"{_CHANGE} всего|\bвсе\b|итого|суммарн|общая",
        _CHANGE,
        of_several=0,
    ),
    _PARTICIPANT.optional,
    _GTP,
)

# The sellers' registers have the same titles, and are not known.
_BUYERS = r"!\(продавц !\(продажа"
_ADVANCES = f"реестр авансов {_BUYERS}"
_FINALS = f"итогов реестр {_BUYERS}"
_NOTICE = f"уведомлени объем стоимост {_BUYERS}"
_NUCLEAR, _RENEWABLE = r"аэс|атомных", r"\bвиэ\b|возобновляем"
_MUST_RUN, _DPM = "вынужденн", r"предоставлени\w.мощности|\bдпм\b"
_AUCTION = r"конкурентного.отбора.мощности|\bком\b"
_PURCHASE = r"купли.{1,3}продажи !электр(ическ|оэнерг) !\bрсв\b !\bбр\b !сутки !балансир"
_BALANCING, _DAY_AHEAD = r"\bбр\b|балансир", r"\bрсв\b|сутки.вперед"
_OWED, _CLAIMED = "аналитическ отчет по.обязательствам", "аналитическ отчет по.требованиям"


def _advances(family: str, label: str, title: str, fields: tuple[Field, ...] = _ADVANCE) -> Layout:
    return Layout(f"{family}_advance", label, family, "advance", f"{_ADVANCES} {title}", fields)


def _final(family: str, label: str, title: str, fields: tuple[Field, ...] = _FINAL) -> Layout:
    return Layout(f"{family}_final", label, family, "final", title, fields)


def _analysis(family: str, side: str, label: str, title: str) -> Layout:
    parted = "correction" if family == "day_ahead" else None
    return Layout(f"{family}_{side}", label, family, "analysis", title, _ANALYSIS, parted)


LAYOUTS = (
    HOURLY,
    _advances("nuclear_hydro", "Nuclear and hydro advances", _NUCLEAR),
    _advances("renewables", "Renewables' advances", _RENEWABLE),
    _advances("must_run", "Must-run advances", _MUST_RUN),
    _advances("dpm", "DPM advances", _DPM),
    _advances("auction", "Auction advances", _AUCTION, _AUCTION_ADVANCE),
    _advances("auction", "Auction advances", _PURCHASE, _AUCTION_ADVANCE),
    _final("nuclear_hydro", "Nuclear and hydro final", f"{_FINALS} {_NUCLEAR}"),
    _final("renewables", "Renewables' final", f"{_FINALS} {_RENEWABLE}"),
    _final("dpm", "DPM final", f"{_FINALS} {_DPM}"),
    _final("dpm", "DPM final", rf"{_FINALS} финансов мощности\W+покупатели !купли"),
    _final("must_run", "Must-run final", f"{_NOTICE} {_MUST_RUN}", _MUST_RUN_FINAL),
    _final("auction", "Auction final", f"{_NOTICE} {_AUCTION}"),
    _analysis("balancing", "obligations", "Balancing obligations", f"{_OWED} {_BALANCING}"),
    _analysis("balancing", "claims", "Balancing claims", f"{_CLAIMED} {_BALANCING}"),
    _analysis("day_ahead", "obligations", "Day-ahead obligations", f"{_OWED} {_DAY_AHEAD}"),
    _analysis("day_ahead", "claims", "Day-ahead claims", f"{_CLAIMED} {_DAY_AHEAD}"),
)
