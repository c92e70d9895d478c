"""Redraw the picture in docs/benchmarks.md from that page's tables. Needs Playwright and Chromium.

python benchmarks/plot.py
"""

import re
from pathlib import Path

from bokeh.embed import file_html
from bokeh.layouts import column
from bokeh.models import CustomJSTickFormatter, Legend
from bokeh.plotting import figure
from bokeh.resources import INLINE

from dashboard import chromium

DOCS = Path(__file__).parents[1] / "docs"
# A logarithmic axis has no zero, so zeros stand here.
ZERO = 1e-5
STYLES = [("#1769aa", "circle", 12), ("#e69f00", "diamond", 13), ("#c957a0", "square", 8)]

Table = list[dict[str, str]]


def table_with(title: str) -> Table:
    """The rows of the table that has this column."""
    for block in (DOCS / "benchmarks.md").read_text().split("\n\n"):
        lines = [[cell.strip() for cell in line.strip("|").split("|")] for line in block.strip().splitlines()]
        if block.startswith("|") and title in lines[0]:
            return [dict(zip(lines[0], cells, strict=True)) for cells in lines[2:]]
    raise SystemExit(f"No table has the column {title!r}.")


def leading_number(cell: str) -> float | None:
    match = re.match(r"([\d,.]+)(?:%| in |$)", cell)
    return match and float(match[1].replace(",", ""))


def gap_plot(title: str, gaps: dict[str, dict[str, float]]) -> figure:
    """A dot for each solver's gap on each instance, in percent."""
    instances = list(next(iter(gaps.values())))
    shape = {"width": 880, "height": 130 + 24 * len(instances), "toolbar_location": None, "min_border_left": 190}
    plot = figure(title=title, y_range=instances[::-1], x_range=(ZERO / 2, 30), x_axis_type="log", **shape)
    keys = []
    for (solver, found), (colour, marker, size) in zip(gaps.items(), STYLES, strict=True):
        places = [max(gap, ZERO) for gap in found.values()]
        keys.append((solver, [plot.scatter(places, list(found), color=colour, marker=marker, size=size, alpha=0.85)]))
    plot.add_layout(Legend(items=keys, orientation="horizontal", border_line_color=None), "above")
    plot.xaxis.ticker = [10.0**power for power in range(-5, 2)]
    plot.xaxis.formatter = CustomJSTickFormatter(code=f"return tick < {2 * ZERO} ? '0' : +tick.toPrecision(1) + '%'")
    plot.xaxis.axis_label = "Gap: lower is better"
    return plot


def paper_gaps() -> dict[str, dict[str, float]]:
    rows = [row for row in table_with("VeloxQ tuned") if leading_number(row["Spinscape"]) is not None]
    return {
        solver: {row["Instance"]: gap for row in rows if (gap := leading_number(row[solver])) is not None}
        for solver in ("Spinscape", "VeloxQ AutoTune", "VeloxQ tuned")
    }


def gset_gaps() -> dict[str, dict[str, float]]:
    rows = table_with("Gap at 10 s")
    return {
        solver.replace("`auto`", "Spinscape"): {
            row["Graph"]: 100 * (1 - leading_number(row[solver]) / leading_number(row["Best known"])) for row in rows
        }
        for solver in ("`auto`, 10 s", "dwave-samplers, 10 s", "`auto`, 2 s")
    }


if __name__ == "__main__":
    plots = column(
        gap_plot("The paper's families. VeloxQ's figures are its authors', on other instances and GPUs", paper_gaps()),
        gap_plot("Gset, against the best-known cuts", gset_gaps()),
    )
    with chromium() as browser:
        page = browser.new_page()
        page.set_content(file_html(plots, INLINE))
        page.wait_for_function("window.Bokeh?.documents?.[0]?.is_idle")
        page.locator(".bk-Column").screenshot(path=DOCS / "images" / "benchmarks.png")
