"""Charts as inline SVG, with no script and nothing to fetch. Floats serve only for drawing."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from markupsafe import Markup

COLOURS = ("#1f6f54", "#9aa3ab", "#1d4f9c", "#c8401e", "#b8860b", "#6b4c9a")

_TRANSLATE: ContextVar[Callable[[str], str]] = ContextVar("translate", default=str)


@contextmanager
def translated(translate: Callable[[str], str]) -> Iterator[None]:
    """Within the block, charts' titles and legends go through `translate`."""
    token = _TRANSLATE.set(translate)
    try:
        yield
    finally:
        _TRANSLATE.reset(token)


def new_chart(kind: str, **options: Any) -> Any:
    """A pygal chart of `kind` ("XY", "Line", "Bar", …) in the report's style."""
    import pygal
    from pygal.style import Style

    style = Style(
        background="transparent",
        plot_background="transparent",
        foreground="#333",
        foreground_strong="#111",
        foreground_subtle="#bbb",
        colors=options.pop("colours", COLOURS),
        font_family="sans-serif",
        label_font_size=14,
        major_label_font_size=14,
        title_font_size=15,
        legend_font_size=15,
        guide_stroke_color="#dde1e5",
        major_guide_stroke_color="#dde1e5",
        guide_stroke_dasharray="none",
        major_guide_stroke_dasharray="none",
        stroke_width=2.5,
        opacity=1,
        stroke_opacity=1,
    )
    defaults = {
        "width": 900,
        "height": 400,
        "js": (),
        "legend_at_bottom": True,
        "truncate_legend": -1,
        "truncate_label": -1,
        "value_formatter": axis_number,
        "x_value_formatter": axis_number,
    }
    return getattr(pygal, kind)(style=style, **defaults | options)


def axis_number(value: float) -> str:
    return f"{value:,.3f}".rstrip("0").rstrip(".").replace(",", "\u202f")


def svg(chart: Any, name: str) -> Markup:
    """`name` must differ between the charts of a page: their styles are scoped by it."""
    chart.uuid = hashlib.sha256(name.encode()).hexdigest()[:12]
    translate = _TRANSLATE.get()
    for title in ("title", "x_title", "y_title"):
        if text := getattr(chart.config, title):
            setattr(chart, title, translate(text))
    for _, series in chart.raw_series:
        series["title"] = series["title"] and translate(series["title"])
    drawn = chart.render(is_unicode=True)
    drawn = re.sub(
        r"<\?xml.*?\?>|<script.*?</script>|<!--.*?-->| xmlns(:\w+)?=\"[^\"]*\"",
        "",
        drawn,
        flags=re.S,
    )
    return Markup(drawn.replace("<title>Pygal</title>", ""))
