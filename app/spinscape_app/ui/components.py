"""The pieces that every view is made of, so that they look alike. All text given to them stays text."""

import logging
from collections.abc import Collection, Hashable, Iterable
from html import escape
from typing import Any, NamedTuple

import pandas as pd
import panel as pn
from panel.pane.base import RerenderError

from spinscape_app.ui.panel_patches import QuickHTML

GAP = 12
"""Pixels between cards."""
FAILED = "This could not be drawn."

MUTED = "var(--mui-palette-text-secondary, #6b7280)"
BORDER = "1px solid var(--mui-palette-divider, #8884)"
_SURFACE = "var(--mui-palette-background-paper, transparent)"
_DASHES = {"dashed": "5 3", "dotted": "2 3", "dashdot": "6 3 2 3"}
_STYLE = f"""
:host {{ font-family: Roboto, Helvetica, Arial, sans-serif; }}
.heading {{ font-size: 14px; font-weight: 700; line-height: 22px; }}
.caption {{ font-size: 12px; line-height: 17px; color: {MUTED}; overflow-wrap: anywhere; }}
.notice {{ display: grid; place-content: center; height: 100%; padding: 0 15%; text-align: center; font-size: 15px;
  color: {MUTED}; }}
.title {{ font-size: 19px; font-weight: 700; line-height: 26px; margin-right: 10px; overflow-wrap: anywhere; }}
.subtitle {{ font-size: 13px; color: {MUTED}; }}
.sentences {{ margin: 2px 0 8px; padding-left: 16px; font-size: 12.5px; line-height: 17px; overflow-wrap: anywhere; }}
.meter {{ height: 3px; margin-bottom: 4px; border-radius: 2px; background: #8883; overflow: hidden; }}
.meter div {{ height: 100%; background: var(--mui-palette-primary-main, #2b83c6); }}
.meter .unknown {{ opacity: 0.5; }}
.status {{ font-size: 12.5px; line-height: 17px; overflow-wrap: anywhere; }}
.key {{ display: inline-block; margin-right: 8px; }}
.key i {{ display: inline-block; width: 9px; height: 9px; border-radius: 50%; margin-right: 4px; }}
.tiles {{ display: grid; grid-template-columns: repeat(auto-fit, minmax(108px, 1fr)); gap: 8px; }}
.tile {{ border: {BORDER}; border-radius: 10px; background: {_SURFACE}; padding: 6px 10px; min-width: 0; }}
.tile div {{ white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }}
.figure {{ font-size: 20px; font-weight: 700; line-height: 28px; font-variant-numeric: tabular-nums; }}
.figure.long {{ font-size: 15px; }}
.figure.good {{ color: var(--mui-palette-success-main, #00875f); }}
.figure.bad {{ color: var(--mui-palette-error-main, #d8432e); }}
.verdict {{ font-size: 14px; line-height: 20px; overflow-wrap: anywhere; }}
.verdict.bad {{ padding: 6px 10px; border-left: 5px solid #d8432e; border-radius: 4px; background: #d8432e1c; }}
.board {{ display: grid; gap: 2px; height: 100%; grid-auto-rows: minmax(0, 48px); align-content: center; }}
.board div {{ min-width: 0; border-radius: 3px; white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }}
.board.named {{ gap: 6px; font-size: 13px; line-height: 18px; }}
.board.named div {{ padding: 0 8px; align-content: center; }}
"""
# A column's hidden scroll button would take a gap. Short work shows no spinner, and
# long work veils a view in the page's own colour.
LAYOUT_STYLE = """
.scroll-button { display: none !important; }
:host(.pn-loading)::after { background: var(--mui-palette-background-default, #fff) !important; opacity: 0.6; }
:host(.pn-loading)::before { width: 44px !important; height: 44px !important; top: 42% !important; }
:host(.pn-loading)::after, :host(.pn-loading)::before { animation: appear 0.2s 0.4s backwards; }
@keyframes appear { from { opacity: 0; } }
"""
# On an upright tablet, cards go one above another.
_ROW_STYLE = """
@media (max-width: 900px) {
  :host { flex-direction: column !important; flex: none !important; max-height: none !important; }
  :host > div { flex: none !important; width: 100% !important; max-height: none !important; height: 460px !important; }
}
"""
_TABLE_STYLE = f"""
.tabulator {{ font-size: 13px; border: none !important; background: none !important; }}
.tabulator :is(.tabulator-header, .tabulator-col, .tabulator-table, .tabulator-row) {{ background: none !important;
  color: var(--mui-palette-text-primary, inherit) !important; }}
.tabulator .tabulator-row {{ min-height: 0 !important; border-bottom: {BORDER} !important; }}
.tabulator .tabulator-row:is(.tabulator-selected, :hover) {{ background: #2b83c622 !important; }}
.tabulator :is(.tabulator-cell, .tabulator-col-content) {{ padding: 4px 8px !important; font-size: 13px !important; }}
.tabulator .tabulator-col-title {{ font-size: 13px !important; }}
.tabulator input[type=checkbox] {{ width: 15px; height: 15px; margin: 1px 0 0; }}
.tabulator .tabulator-cell input {{ color: inherit; font: inherit; }}
"""


class Tile(NamedTuple):
    """A key figure."""

    label: str
    figure: str
    note: str = ""
    good: bool = False
    bad: bool = False


def html(markup: str = "", **params: Any) -> pn.pane.HTML:
    """A pane for the markup that the functions below return. Update it by setting its `object`."""
    defaults = {"sizing_mode": "stretch_width", "margin": 0, "disable_math": True}
    return QuickHTML(markup, stylesheets=[_STYLE], **defaults | params)


def heading(text: str) -> str:
    return f'<div class="heading" role="heading" aria-level="2">{escape(text)}</div>'


def title(text: str, subtitle: str) -> str:
    name = f'<span class="title" role="heading" aria-level="1">{escape(text)}</span>'
    return f'{name} <span class="subtitle">{escape(subtitle)}</span>'


def sentences(texts: Iterable[str]) -> str:
    return f'<ul class="sentences">{"".join(f"<li>{escape(text)}</li>" for text in texts)}</ul>'


def status(text: str, fraction: float | None, small_print: str) -> str:
    """What is going on, under a bar that shows how far it has got. None is for work of unknown length."""
    filled = 'class="unknown"' if fraction is None else f'style="width:{fraction:.1%}"'
    meter = f'<div class="meter"><div {filled}></div></div>'
    return f'{meter}<div class="status" role="status">{escape(text)}</div>{caption(small_print)}'


def caption(text: str, keys: Iterable[tuple[Any, ...]] = ()) -> str:
    """Small print, after a legend if there is one: of (colour, meaning), or of a plot's own keys."""
    return f'<div class="caption">{"".join(_key(*key) for key in keys)}{escape(text)}</div>'


def _key(colour: str, meaning: str, _marker: str | None = None, dash: str | None = None, *_: Any) -> str:
    mark = f'<i style="background:{colour}"></i>'
    if dash:
        line = f'<path d="M0 4h20" stroke="{colour}" stroke-width="2.2" stroke-dasharray="{_DASHES.get(dash, "")}"/>'
        mark = f'<svg width="24" height="8">{line}</svg>'
    return f'<span class="key">{mark}{escape(meaning)}</span> '


def name_text(name: Hashable) -> str:
    """A label for people: ("Ann", "Monday") is Ann, Monday."""
    if not isinstance(name, tuple):
        return str(name)
    return ", ".join(f"({name_text(part)})" if isinstance(part, tuple) else str(part) for part in name)


def verdict(text: str, bad: bool = False) -> str:
    """A sentence or two on an answer, marked if it is none."""
    return text and f'<div class="verdict{" bad" * bad}">{escape(text)}</div>'


def notice(text: str) -> str:
    """What stands in the middle of an empty space."""
    return f'<div class="notice">{escape(text)}</div>'


def tiles(figures: Iterable[Tile]) -> str:
    return f'<div class="tiles">{"".join(map(_tile, figures))}</div>'


def _tile(tile: Tile) -> str:
    label, figure, note = escape(tile.label), escape(tile.figure), escape(tile.note)
    classes = "figure" + " long" * (len(tile.figure) > 10) + " good" * tile.good + " bad" * tile.bad
    return (
        f'<div class="tile" role="group" aria-label="{label}" title="{label}: {figure} {note}">'
        f'<div class="caption">{label}</div><div class="{classes}">{figure}</div>'
        f'<div class="caption">{note or "&nbsp;"}</div></div>'
    )


class _PlotPane(pn.pane.HoloViews):
    """Panel may render long after the plot was set. Where that fails, its own pane goes on showing the last plot."""

    priority = False

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        try:
            return super()._get_model(doc, root, parent, comm)
        except RerenderError:
            raise
        except Exception as error:
            logging.getLogger("spinscape").exception("A plot could not be drawn")
            if root is None:
                raise
            said = html(notice(f"{FAILED} {type(error).__name__}: {error}"), sizing_mode="stretch_both")
            model = said._get_model(doc, root, parent, comm)
            self._models[root.ref["id"]] = (model, parent)
            return model


def plot_pane(**params: Any) -> pn.pane.HoloViews:
    """A pane that fills its card. Give it plots finished by `theme.styled`."""
    return _PlotPane(**{"sizing_mode": "stretch_both", "margin": 0, "linked_axes": False} | params)


def table(rows: pd.DataFrame, editable: Collection[str] = (), **params: Any) -> pn.widgets.Tabulator:
    """A compact table whose cells are text, whatever they hold."""
    defaults = {
        "show_index": False,
        "pagination": None,
        "layout": "fit_columns",
        "sizing_mode": "stretch_both",
        "margin": 0,
        "row_height": 28,
        "formatters": {name: {"type": "plaintext"} for name in rows.columns},
        "editors": {name: {"type": "input", "selectContents": True} if name in editable else None for name in rows},
        "stylesheets": [_TABLE_STYLE],
    }
    return pn.widgets.Tabulator(rows, **defaults | params)


def stage(*objects: Any) -> pn.Column:
    """The main area of a page. It scrolls where the window is too small for a view."""
    return column(*objects, styles={"padding": f"{GAP}px", "overflow": "auto"})


def card(title: str | None, *objects: Any, **params: Any) -> pn.Column:
    """A framed column that shares the free space with its neighbours."""
    frame = {"border": BORDER, "border-radius": "10px", "background": _SURFACE, "padding": "10px 12px"}
    top = [html(heading(title))] if title else []
    return _stretched(pn.Column, [*top, *objects], frame | {"gap": "4px"}, params)


def row(*objects: Any, **params: Any) -> pn.Row:
    if params.get("sizing_mode", "stretch_both") == "stretch_both":
        params["stylesheets"] = [_ROW_STYLE, *params.get("stylesheets", [])]
    return _stretched(pn.Row, objects, {"gap": f"{GAP}px"}, params)


def column(*objects: Any, **params: Any) -> pn.Column:
    return _stretched(pn.Column, objects, {"gap": f"{GAP}px"}, params)


def _stretched(layout: Any, objects: Iterable[Any], styles: dict[str, str], params: dict[str, Any]) -> Any:
    # Without a minimum of zero, a flex item never shrinks below the plot that it last held.
    styles = {"min-width": "0", "min-height": "0"} | styles | params.pop("styles", {})
    params["stylesheets"] = [LAYOUT_STYLE, *params.get("stylesheets", [])]
    return layout(*objects, styles=styles, **{"sizing_mode": "stretch_both", "margin": 0} | params)


def number(value: float) -> str:
    """A figure for people: whole numbers in full, others to seven digits, with a true minus sign."""
    whole = float(value).is_integer() and abs(value) < 1e15
    return (f"{int(value):,}" if whole else f"{value:,.7g}").replace("-", "−")


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:,.{2 if seconds < 100 else 0}f} s"
