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

LAYOUTS = (HOURLY,)
