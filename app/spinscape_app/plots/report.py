"""A sweep as one HTML file that needs no network and no server."""

import json
import os
from collections import Counter
from collections.abc import Iterable
from html import escape
from typing import Any

import holoviews as hv
import pandas as pd
from bokeh.embed import components
from bokeh.resources import Resources
from bokeh.themes import Theme

from spinscape.bench import Overlay, Results
from spinscape.bench.grid import options_text
from spinscape.bench.plan import SCALES
from spinscape.formats.writing import replacing
from spinscape_app.plots import benchmark
from spinscape_app.plots.chart import Chart, keys_of
from spinscape_app.plots.comparison import Comparison, cell_text
from spinscape_app.plots.legend import legend_html

_GREY = "#7d8693"
# One grey that reads on both a light and a dark page, since a canvas does not follow the style sheet.
_PLOT_THEME = {
    "Plot": {"background_fill_alpha": 0, "border_fill_alpha": 0, "outline_line_alpha": 0},
    "Axis": {f"{part}_color": _GREY for part in ("axis_line", "major_tick_line", "major_label_text", "axis_label_text")}
    | {"axis_label_text_font_style": "normal", "minor_tick_line_alpha": 0},
    "Grid": {"grid_line_color": _GREY, "grid_line_alpha": 0.2},
}
_STYLE = """
:root { color-scheme: light dark; --muted: #5b6470; }
@media (prefers-color-scheme: dark) { :root { --muted: #a4acb8; } }
body { font: 15px/1.45 system-ui, Helvetica, Arial, sans-serif; max-width: 1200px; margin: 24px auto; padding: 0 24px;
  overflow-wrap: anywhere; }
h1 { margin: 0; } h2 { margin: 28px 0 4px; } p { margin: 4px 0; }
.muted, figcaption { color: var(--muted); font-size: 13px; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(420px, 100%), 1fr)); gap: 12px;
  margin-top: 8px; }
figure { margin: 0; padding: 10px 12px; border: 1px solid #8884; border-radius: 10px; min-width: 0; }
figcaption { margin-top: 6px; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 8px; border-bottom: 1px solid #8883; text-align: left; overflow-wrap: normal; }
.number { text-align: right; }
"""
_METHOD = (
    "A gap is (E − E_ref) / |E_ref|. An optimality gap is to a planted or proven optimum. A reference gap is to the "
    "lowest energy that any run found on that instance, and proves nothing about the optimum.",
    "Solver time is the method's own, with its preprocessing and tuning. Job time adds re-scoring and sorting the "
    "states. Wall time is what the caller waited, with the way to a cluster's worker and back. None includes building "
    "the instance or one-off compilation.",
    "Time to solution (TTS) is the solver time in which repeated runs succeed with a probability of 99%. It is the "
    "median over instances, and its bar joins the medians of their 95% Clopper–Pearson limits.",
    "Gaps, times and the iterated reference follow Pawłowski et al., arXiv:2501.19221. Spinscape is not VeloxQ.",
)


def benchmark_report(
    results: Results,
    path: str | os.PathLike[str] | None = None,
    *,
    overlay: Overlay | None = None,
    scale: str | None = None,
    within_percent: float = 0.0,
) -> str:
    """The plots, table, failures and settings of a sweep, as the text of an HTML page.

    Args:
        results: From `bench.run` or `bench.load_results`.
        path: Where to write the page as well.
        overlay: Published figures to draw beside the sweep's, from `bench.load_overlay`.
        scale, within_percent: As for `Results.summary`.

    Example:
        >>> from spinscape import bench
        >>> results = bench.run(bench.Sweep(bench.cases("tile", 4), bench.Solver("sa", num_sweeps=5), repeats=1))
        >>> page = benchmark_report(results, "report.html")
    """
    comparison = Comparison(results, overlay, scale, within_percent)
    figures: list[Any] = []
    sections = "".join(_sections(comparison, figures))
    script, divs = components(figures, theme=Theme(json={"attrs": _PLOT_THEME})) if figures else ("", ())
    # Users' text is escaped, so it cannot hold this mark.
    for div in divs:
        sections = sections.replace("<plot>", div, 1)
    # Not `render_js`, which would also link to the scripts of every Panel widget that has been imported.
    sources = Resources(mode="inline", components=["bokeh"]).js_raw if figures else []
    library = "".join(f"<script>{source}</script>" for source in sources)
    page = f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(results.title)}</title><link rel="icon" href="data:,"><style>{_STYLE}</style>{library}</head><body>
<h1>{escape(results.title)}</h1>{_preamble(results, comparison)}{sections}
<h2>All points</h2>{_table(comparison.table())}{_failures(results)}{_settings(results)}
<h2>Method</h2>{"".join(f"<p>{escape(text)}</p>" for text in _METHOD)}{script}</body></html>
"""
    if path is not None:
        with replacing(path) as stream:
            stream.write(page.encode(errors="replace"))
    return page


def _preamble(results: Results, comparison: Comparison) -> str:
    facts = [f"{len(results.records):,} cells, {results.num_failed:,} of them failed."]
    facts += [f"The sweep is unfinished: {results.num_pending:,} cells have not run."] * bool(results.num_pending)
    facts.append(f"Gaps are on {SCALES[comparison.scale]}.")
    setups = {(run.version, run.machine, run.backend, run.threads) for run in results.records if run.threads}
    for version, machine, backend, threads in sorted(setups):
        facts.append(f"Spinscape {version} on {machine}, back end {backend}, {threads} thread(s).")
    caveat = f"<p><strong>{escape(comparison.overlay.caveat)}</strong></p>" if comparison.overlay else ""
    return f'<p class="muted">{escape(" ".join(facts))}</p>{caveat}'


def _sections(comparison: Comparison, figures: list[Any]) -> Iterable[str]:
    def figure(chart: Chart, caption: str) -> str:
        drawn = hv.render(chart.plot(legend=False), backend="bokeh")
        drawn.update(sizing_mode="stretch_width", height=280)
        figures.append(drawn)
        return f"<figure><b>{escape(chart.title)}</b><plot><figcaption>{escape(caption)}</figcaption></figure>"

    ours, seen = comparison.points[comparison.points["ours"]], set()
    for series in sorted(ours["series"].unique()):
        hardness = comparison.hardness(series)
        # A series of one size is there for the hardness plot, which shows it.
        if hardness is None or ours["num_variables"][ours["series"] == series].nunique() > 1:
            plots = [figure(*captioned) for captioned in benchmark.size_charts(comparison, series).values()]
            points = comparison.of_series(series)
            yield _section(series, points, comparison.time_notes(points), plots)
    for series in sorted(ours["series"].unique()):
        hardness = comparison.hardness(series)
        if hardness is not None and (rows := tuple(hardness.points.index)) not in seen:
            seen.add(rows)
            plots = [figure(*captioned) for captioned in benchmark.hardness_charts(comparison, series).values()]
            title = f"Hardness of {series.partition(' ')[0]} against {hardness.option}"
            yield _section(title, hardness.points, [], plots)


def _section(title: str, points: pd.DataFrame, notes: list[str], plots: list[str]) -> str:
    notes = notes + ["Dashed: the overlay, on other instances and hardware."] * (not points["ours"].all())
    legend = f'{legend_html(keys_of(points))}<p class="muted">{escape(" ".join(notes))}</p>'
    return f'<h2>{escape(title)}</h2>{legend}<div class="plots">{"".join(plots)}</div>'


def _failures(results: Results) -> str:
    failed = Counter(
        (run.solver, f"{run.family} {run.size} {run.options}", run.error) for run in results.records if run.error
    )
    table = pd.DataFrame(
        [(*what, count) for what, count in failed.items()], columns=["Solver", "Case", "Error", "Cells"]
    )
    return f"<h2>Failures</h2>{_table(table)}" if failed else ""


def _settings(results: Results) -> str:
    rows = []
    for role, label, definition in results.definitions:
        plan = json.loads(definition)
        notes = Counter(run.note for run in results.records if run.note and (run.role, run.solver) == (role, label))
        method, options = plan.pop("method"), plan.pop("options")
        settings = options_text(options | {name: value for name, value in plan.items() if value}) or "defaults"
        rows.append((label, role, method, settings, " ".join(f"{note} ({count}×)" for note, count in notes.items())))
    return f"<h2>Solvers</h2>{_table(pd.DataFrame(rows, columns=['Label', 'Role', 'Method', 'Settings', 'Notes']))}"


def _table(table: pd.DataFrame) -> str:
    kinds = [' class="number"' * pd.api.types.is_numeric_dtype(table[name]) for name in table]

    def row(tag: str, cells: Iterable[Any]) -> str:
        texts = zip(kinds, map(cell_text, cells), strict=True)
        return f"<tr>{''.join(f'<{tag}{kind}>{escape(text)}</{tag}>' for kind, text in texts)}</tr>"

    body = "".join(row("td", cells) for cells in table.itertuples(index=False))
    return f'<div class="wide"><table>{row("th", table)}{body}</table></div>'
