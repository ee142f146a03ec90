"""Synthetic reports in every layout, as lists of rows that a test may spoil before saving.

The figures are worked out here in plain decimals, apart from the code under test.
"""

import io
import random
from calendar import monthrange
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal

import xlsxwriter
import xlwt

from orem.common.reports.files import Source, unzipped
from orem.suite.check.checking import check_reports

D = Decimal
MONTHS = {2: "февраль", 3: "март", 12: "декабрь"}
PRICES = (D("1230839.7299875"), D("1067717.7748507"), D("769276.4448278"))


def kopecks(value, rounding=ROUND_HALF_UP):
    return D(value).quantize(D("0.01"), rounding)


def xls(*sheets):
    book = xlwt.Workbook()
    for number, rows in enumerate(sheets, 1):
        sheet = book.add_sheet(f"Лист{number}")
        for at, row in enumerate(rows):
            for column, value in enumerate(row):
                if value != "":
                    sheet.write(at, column, float(value) if isinstance(value, D) else value)
    book.save(target := io.BytesIO())
    return target.getvalue()


def xlsx(rows, merged=()):
    with xlsxwriter.Workbook(target := io.BytesIO(), {"strings_to_formulas": False}) as book:
        sheet = book.add_worksheet("Лист1")
        for span in merged:
            sheet.merge_range(*span, "")
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
    return target.getvalue()


def check(*reports):
    """Each is rows, or a file's bytes."""
    contents = (each if isinstance(each, bytes) else xls(each) for each in reports)
    return check_reports(unzipped(Source(f"{n}.xls", each) for n, each in enumerate(contents, 1)))


def rows_of(checked, **wanted):
    return [c for c in checked.checks if wanted.items() <= (c.key | {"verdict": c.verdict}).items()]


def verdicts(checked, figure):
    return [str(each.verdict) for each in rows_of(checked, figure=figure)]


def faults(checked):
    return [(each.figure, each.difference) for each in rows_of(checked, verdict="differs")]


def told(checked):
    problems = [*checked.notices, *(p for each in checked.reading.receipts for p in each.problems)]
    return "\n".join(map(str, problems))


HOURLY_HEADINGS = [
    *("Код участника", "ГТП", "Дата", "Час", "План/Плановый объем потерь\n"),
    *("Фактический объем\n (учетный показатель) ", "Отклонение \nвсего"),
    *(
        f"{kind}\n\n{what}"
        for kind in ("ИВ+", "ИВ-", "ИС+", "ИС-")
        for what in ("Объем", "Стоимость")
    ),
    *(
        f"{what} БР по договору {contract}"
        for what in ("Объем", "Стоимость")
        for contract in ("купли-продажи", "комиссии")
    ),
    'Предварительная стоимость отклонений - (обязательство "+" требование "-")',
    "Величина распределенного небаланса за расчетный период",
]


def hourly(
    gtps=("GPRIMER1", "PPRIMER1", "PPRIMER2"), rate="0.1234567", who="PRIMERAO", where="Коми"
):
    """February 2023. Only the first day deviates, and the rest is blank, to keep the file small."""
    rows = [
        [
            "Итоговый почасовой отчет по определению обязательств/требований по оплате отклонений "
            f'для АО "Пример в лесу" в НЦЗ {where} (за февраль   2023  года)'
        ],
        [],
        list(HOURLY_HEADINGS),
        ["", "", "", "", *["кВт•ч"] * 3, *["кВт•ч", "руб."] * 4, "кВт•ч", "кВт•ч", *["руб."] * 4],
        list(range(1, 22)),
    ]
    dice = {gtp: random.Random(gtp) for gtp in gtps}
    net, own = dict.fromkeys(gtps, D(0)), dict.fromkeys(gtps, 0)
    for hour in range(28 * 24):
        for gtp in gtps:
            volumes = [dice[gtp].randrange(3000) if hour < 24 else 0 for _ in range(4)]
            costs = [kopecks(volume * D("1.37")) for volume in volumes]
            deviation = volumes[0] - volumes[1] + volumes[2] - volumes[3]
            net[gtp] += costs[0] - costs[1] + costs[2] - costs[3]
            own[gtp] += volumes[2] + volumes[3]
            pairs = [value for pair in zip(volumes, costs, strict=True) for value in pair]
            when = (f"{hour // 24 + 1:02}.02.2023", hour % 24 + 1)
            details = [*pairs, 0, 0, 0, 0] if hour < 24 else []
            rows.append([who, gtp, *when, 9000, 9000 + deviation, deviation, *details])
    for gtp in gtps:
        totals = (-net[gtp] if gtp[0] == "G" else net[gtp], kopecks(-D(rate) * own[gtp]))
        rows.append([who, gtp, "Итого по ГТП за месяц", *[""] * 16, *totals])
    return rows


_PARTIES = [
    *("№ п/п", "Номер ДПМ", "Дата подписания ДПМ", "Наименование участника ОРЭМ - покупателя"),
    *("Идентификационный код участника ОРЭМ - покупателя", "Код ГТП потребления"),
    "Наименование участника ОРЭМ - продавца",
    *("Идентификационный код участника ОРЭМ - продавца", "Код ГТП генерации"),
]
_OF_PARTIES = "line contract signed buyer_name buyer gtp seller_name seller object"
_LONG_TERM = {
    "advance": (
        f"{_OF_PARTIES} due volume amount total vat",
        [
            *_PARTIES,
            "Дата платежа",
            "Объем мощности, используемый для расчета авансовых обязательств по ДПМ",
            *("Авансовое обязательство (без НДС)", "Авансовое обязательство", "В т.ч. НДС"),
        ],
        [],
        [*[""] * 10, "МВт", "руб.", "руб.", "руб."],
    ),
    "final": (
        f"{_OF_PARTIES} limit limit volume price amount total vat",
        [*_PARTIES, "Данные о фактическом исполнении обязательств"],
        [
            *[""] * 9,
            *("Договорный объем мощности по ДПМ", "Аттестованный объем мощности"),
            *("Объем мощности, фактически поставленный по ДПМ", "Цена мощности"),
            *("Стоимость мощности (без НДС)", "Стоимость мощности", "В т.ч. НДС"),
        ],
        [*[""] * 9, "МВт", "МВт", "МВт", "руб./МВт", "руб.", "руб.", "руб."],
    ),
}
_AUCTION = ["№", "Продавец", "", "Номер договора", "Дата договора", "Дата платежа"]
_FORMS = {
    "auction": {
        "advance": (
            "line seller_name seller contract signed due amount vat total",
            [*_AUCTION, "Сумма аванса, руб."],
            ["", "Наименование", "Код", "", "", "", "без НДС", "НДС", "Итого"],
            list(range(1, 10)),
        ),
        "final": (
            "line seller_name seller contract signed due limit volume price amount vat total",
            [
                *("№ п/п", "Наименование продавца", "Код", *_AUCTION[3:]),
                *(
                    "Объем мощности по договору, МВт",
                    "Объем, фактически поставленный по договору, МВт",
                ),
                *("Цена без НДС, руб./МВт", "Стоимость без НДС", "Сумма НДС", "Стоимость с НДС"),
            ],
        ),
    },
    "must_run": {
        "advance": (
            "line contract due buyer_name gtp seller_name seller object volume amount vat total",
            [
                *("№ п/п", "Номер договора", "Дата платежа", "Покупатель", "ГТП", "Продавец"),
                *("Код", "ГТП", "Объем, МВт", "Сумма без учета НДС", "НДС 20%", "Всего"),
            ],
        ),
        "final": (
            "line seller_name seller buyer_name buyer contract signed due object gtp "
            "limit limit limit volume price amount total penalty",
            [
                *("№ п/п", "Продавец", "", "Покупатель", "", "Договор", "", "Дата платежа"),
                *("ГТП продавца", "ГТП покупателя", "Договорный объем", "Аттестованный объем"),
                *("Объем недопоставки", "Фактический объем", "Цена", "Стоимость без НДС"),
                *("Стоимость, в т.ч. НДС", "Штраф"),
            ],
            ["", "Наименование", "Код", "Наименование", "Код", "Номер", "Дата"],
        ),
    },
}
_SOLD = "по договорам купли-продажи мощности"
_MUST_RUN = f"{_SOLD} генерирующих объектов, поставляющих мощность в вынужденном режиме"
_ADVANCES, _FINAL = "Реестр авансовых обязательств", "Итоговый реестр финансовых обязательств"
_NOTICE = "Уведомление об объемах и стоимости"
TITLES = {
    "dpm": [
        f"{each} по договорам о предоставлении мощности (покупатели)"
        for each in (_ADVANCES, _FINAL)
    ],
    "nuclear_hydro": [f"{_ADVANCES} по договорам АЭС/ГЭС", f"{_FINAL} {_SOLD} новых АЭС/ГЭС"],
    "renewables": [
        f"{_ADVANCES} по договорам о предоставлении мощности (ДПМ ВИЭ)",
        f"{_FINAL} {_SOLD} на основе использования возобновляемых источников энергии",
    ],
    "auction": [
        f"{_ADVANCES} по договору купли-продажи мощности (покупка)",
        f"{_NOTICE} {_SOLD} по результатам конкурентного отбора мощности (покупка)",
    ],
    "must_run": [f"{_ADVANCES} {_MUST_RUN}", f"{_NOTICE} {_MUST_RUN}"],
}


class Register(list):
    """Rows, whose cells `change` finds by the line's number and the field's name."""

    def __init__(self, head, names, lines):
        self.names, self.top = names.split(), len(head)
        super().__init__([*map(list, head), *([line[n] for n in self.names] for line in lines)])

    def at(self, line, name):
        return self[self.top + line - 1][self.names.index(name)]

    def put(self, line, **values):
        for name, value in values.items():
            self[self.top + line - 1][self.names.index(name)] = value
        return self

    def change(self, line, **by):
        return self.put(line, **{name: self.at(line, name) + D(by[name]) for name in by})

    def total(self, label, lines, names=("amount", "vat", "total")):
        sums = [
            sum(self.at(n, name) for n in lines) if name in names else "" for name in self.names
        ]
        return [label, *sums[1:]]


def register(
    family="dpm",
    half=None,
    *,
    gtps=2,
    sellers=3,
    share="0.3",
    month=(2024, 3),
    who="PRIMERAO",
    zone=1,
):
    """An advance register, or with no `half` the final one. Lines go by GTP, then by seller."""
    year, number = month
    stage, percent = (
        "advance" if half else "final",
        18 if year < 2019 else 20 if year < 2026 else 22,
    )
    due = (
        f"{14 * half}.{number:02}.{year}"
        if half
        else f"21.{number % 12 + 1:02}.{year + number // 12}"
    )
    lines = []
    for gtp in range(1, 2 if family == "auction" else gtps + 1):
        for seller in range(1, sellers + 1):
            dice = random.Random(f"{who}{gtp}{seller}{stage}")
            volume, price = D(dice.randrange(200, 3000)) / 1000, PRICES[seller % 3] + seller // 3
            amount = kopecks(volume * price * (D(share) if half else 1))
            if half:
                first = kopecks(amount / 2, ROUND_DOWN)
                amount = first if half == 1 else amount - first
            vat = kopecks(amount * percent / 100)
            lines.append(
                {"line": len(lines) + 1, "contract": f"{family.upper()}-{seller}-{who}-{zone}"}
                | {"signed": "01.11.2010", "buyer_name": 'АО "Пример"', "buyer": who, "due": due}
                | {"gtp": f"P{who[:6]}{gtp}", "object": f"GOBJECT{seller}", "limit": 400}
                | {"seller": f"SELLER{seller:02}", "seller_name": f'ПАО "Продавец {seller}"'}
                | {"volume": volume, "price": price, "amount": amount, "vat": vat}
                | {"total": amount + vat, "penalty": 0}
            )
    names, *headings = _FORMS.get(family, _LONG_TERM)[stage]
    head = [[], [TITLES[family][half is None]], [f"за {MONTHS[number]} {year}"]]
    head += [["Ценовая зона:", zone], []] if family in _FORMS else []
    return Register([*head, *headings], names, lines)


def month_of(family="dpm", **options):
    return [register(family, half, **options) for half in (1, 2, None)]


def analysis(market, side, lines, month=(2023, 2), days=None):
    """A line is a GTP, kWh, the preliminary cost and the parts of its correction."""
    year, number = month
    period = f"с 01 по {days or monthrange(year, number)[1]} {MONTHS[number][:-1]}я {year}"
    what = "обязательства" if side == "обязательствам" else "требования"
    first = ["", "№", "Участник", "ГТП", "Кол-во, кВт*ч", f"Предварительные {what}, руб."]
    last = ["Условная цена по ГТП, руб./кВт*ч", f"Итоговые {what}, руб."]
    head = [[f"Аналитический отчет по {side} на {market} PRIMERAO ({period})"], []]
    names = "blank line buyer gtp volume preliminary correction"
    if market == "РСВ":
        head += [
            [*first, "Корректировка", "", "", *last],
            [*[""] * 6, "всего", "небаланс", "потери"],
        ]
        names += " first second"
    else:
        head += [[*first, f"Корректировка {what[:-1]}", *last]]
    rows = []
    for gtp, volume, preliminary, *parts in lines:
        correction = sum(map(D, parts))
        amount = D(preliminary) + correction
        rows.append(
            {"blank": "", "line": len(rows) + 1, "buyer": "PRIMERAO", "gtp": gtp, "volume": volume}
            | {"preliminary": D(preliminary), "correction": correction, "amount": amount}
            | {"price": round(amount / volume, 5), "first": D(parts[0]), "second": D(parts[-1])}
        )
    return Register(head, f"{names} price amount", rows)


def balancing_of(report):
    """The two analytical reports that fit an hourly one; the obligation bears the imbalance."""
    sides = {"обязательствам": [], "требованиям": []}
    for total in (row for row in report if "Итого по ГТП за месяц" in row):
        hours = [row for row in report[5:] if row[1] == total[1] and row[3] and row[7:]]
        up, down = ([sum(r[c] + r[c + 4] for r in hours) for c in (n, n + 1)] for n in (7, 9))
        bought, sold = (down, up) if total[1][0] == "G" else (up, down)
        sides["обязательствам"].append((total[1], *bought, -total[20] - 5))
        sides["требованиям"].append((total[1], *sold, -5))
    return [analysis("БР", side, lines) for side, lines in sides.items()]
