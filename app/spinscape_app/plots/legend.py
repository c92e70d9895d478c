"""A legend as HTML, for several plots that share one."""

from collections.abc import Iterable
from html import escape

from spinscape_app.plots.chart import DASH_PATTERNS
from spinscape_app.plots.description import Key

# Outlines around (0, 0).
_SHAPES = {
    "circle": "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "square": "M-3.5-3.5h7v7h-7z",
    "diamond": "M0-5.5L3.7 0 0 5.5-3.7 0z",
    "inverted_triangle": "M-4.5-3h9L0 4.5z",
    "star": "M0-5L1.2-1.6H4.8L1.9.6 2.9 4 0 2-2.9 4-1.9.6-4.8-1.6H-1.2z",
    "plus": "M-1.2-4h2.4v2.8H4v2.4H1.2V4h-2.4V1.2H-4v-2.4h2.8z",
}


def legend_html(keys: Iterable[Key]) -> str:
    return f'<div style="display:flex;flex-wrap:wrap;gap:0 14px;font-size:13px">{"".join(map(_entry, keys))}</div>'


def _entry(key: Key) -> str:
    line = f'<path d="M-17 0h34" stroke-width="2" stroke-dasharray="{DASH_PATTERNS.get(key.dash or "", "none")}"/>'
    shape = f'<path d="{_SHAPES[key.marker]}" fill="{key.colour if key.filled else "none"}"/>' if key.marker else ""
    drawing = f'<svg width="34" height="12" viewBox="-17 -6 34 12" stroke="{key.colour}">{line}{shape}</svg>'
    return f'<span class="key" style="margin:0">{drawing} {escape(key.meaning)}</span>'
