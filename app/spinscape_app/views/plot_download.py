"""The small menu that downloads a plot: as a picture for print, or as its data."""

import re
from collections.abc import Callable
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from spinscape import InputError
from spinscape_app.plots.saving import KINDS, current_frame, plot_bytes
from spinscape_app.session.background import call_now, in_background

_NOTHING = "There is no plot to download yet."


class PlotMenu(JSComponent):
    """A native select, which takes a keyboard and a finger as it is, and adds next to nothing to a page's loading."""

    label = param.String()

    _stylesheets = [  # noqa: RUF012
        """
        :host { position: relative; overflow: visible; color: var(--mui-palette-text-secondary, #6b7280); }
        svg, select { position: absolute; inset: 0; width: 100%; height: 100%; box-sizing: border-box; }
        svg { padding: 2px; border-radius: 6px; fill: none; stroke: currentColor; stroke-width: 1.8;
          stroke-linecap: round; stroke-linejoin: round; pointer-events: none; }
        select { opacity: 0; cursor: pointer; font: 13px Roboto, sans-serif; }
        select:is(:hover, :focus-visible) + svg { background: #8883; color: var(--mui-palette-primary-main, #2b83c6); }
        select:disabled + svg { animation: busy 0.6s alternate infinite; }
        @keyframes busy { to { opacity: 0.2; } }
        p { position: absolute; z-index: 9; top: 100%; right: 0; width: 220px; margin: 2px 0; padding: 6px 10px;
          border: 1px solid #d8432e; border-radius: 6px; background: var(--mui-palette-background-paper, white);
          font: 12px Roboto, sans-serif; overflow-wrap: anywhere; }
        p:empty { display: none; }
        """
    ]
    _esm = """
    export function render({model, el}) {
      el.innerHTML = `<select><option value="" hidden></option><option value="svg">SVG</option>
        <option value="pdf">PDF</option><option value="png">PNG</option><option value="csv">CSV (data)</option></select>
        <svg viewBox="0 0 24 24" aria-hidden="true"><path d="M12 4v11M7 10l5 5 5-5M5 20h14"/></svg><p role="alert"></p>`
      const [menu, , fault] = el.children
      menu.title = menu.ariaLabel = model.label
      menu.onchange = () => {
        model.send_msg(menu.value)
        Object.assign(menu, {value: "", disabled: true})
      }
      fault.onclick = () => { fault.textContent = "" }
      model.on("msg:custom", ({name, data, error}) => {
        if (!menu.disabled) return  // Another cell of a notebook shows the same menu, and asked.
        menu.disabled = false
        fault.textContent = error ?? ""
        if (error) return setTimeout(fault.onclick, 10000)
        const link = Object.assign(document.createElement("a"), {download: name})
        link.href = URL.createObjectURL(new Blob([data]))
        link.click()
        setTimeout(() => URL.revokeObjectURL(link.href), 60000)
      })
    }
    """

    def __init__(self, get_plot: Callable[[], Any], get_name: Callable[[], str], **params: Any) -> None:
        super().__init__(**params)
        self._get_plot, self._get_name = get_plot, get_name

    def _handle_msg(self, kind: Any) -> None:
        call_now(self._get_plot, lambda plot: self._write(plot, kind), self._fail)

    def _write(self, plot: Any, kind: str) -> None:
        if plot is None or kind not in KINDS:
            raise InputError(_NOTHING)
        plot, name = current_frame(plot), self._get_name()
        stem = re.sub(r"[\W_]+", "-", name).strip("-").lower()[:80] or "plot"

        def send(data: bytes) -> None:
            self._send_msg({"name": f"{stem}.{kind}", "data": data})

        in_background(lambda: plot_bytes(plot, kind, subject=name), send, self._fail)

    def _fail(self, message: str) -> None:
        self._send_msg({"error": message})


def download_menu(get_plot: Callable[[], Any], name: str | Callable[[], str], **layout: Any) -> pn.viewable.Viewable:
    """An icon of 22 pixels that offers SVG, PDF, PNG and CSV. It stands in the top right corner of its card.

    Args:
        get_plot: Returns the plot as it is now, or None. It is called on the event loop, when a format is chosen.
        name: What the plot shows, such as "Energy histogram", or a function that says so. It names the file, and
            is the picture's title unless the plot has a `Description` with one. That also gives it a caption's keys.
        **layout: With `styles={}`, it takes a place in its row like any other control.
    """
    corner = {"position": "absolute", "top": "10px", "right": "10px", "z-index": "2"}
    get_name = name if callable(name) else lambda: name
    label = f"Save {get_name() or 'the plot'} as a file"
    return PlotMenu(
        get_plot, get_name, **{"label": label, "width": 22, "height": 22, "margin": 0, "styles": corner} | layout
    )
