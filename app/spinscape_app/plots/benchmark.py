"""A sweep's gap, runtime and time to solution against size, and its gap against hardness.

Each plot draws one series: a family with its options, such as "tile p2=0.8"; by default, the one with the most sizes.
An overlay's points are hollow and its lines dashed, and our gaps are put on its energy scale.
"""

import holoviews as hv
import numpy as np
import pandas as pd

from spinscape import InputError
from spinscape.bench import Overlay, Results
from spinscape.errors import unknown_name
from spinscape_app.plots.chart import Chart
from spinscape_app.plots.comparison import Comparison, Hardness

TIMES = {"solver": "seconds", "job": "job_seconds", "wall": "wall_seconds"}
MEAN_NOTE = "Bars: ±1 standard deviation."
TIME_NOTES = {
    "solver": "The method's own time, with its preprocessing and tuning.",
    "job": "Solver time, and re-scoring and sorting the states.",
    "wall": "All that the caller waited, but for one-off compilation.",
}
HARDNESS_NOTE = "The mean gap at one size. Where it peaks, the instances are hardest."


def gap_plot(results: Results, series: str | None = None, *, overlay: Overlay | None = None) -> hv.Overlay:
    """The mean gap against size, with its standard deviation. Gaps of zero have a row of their own at the bottom."""
    return gap_chart(Comparison(results, overlay).of_series(series)).plot()


def runtime_plot(
    results: Results, series: str | None = None, *, overlay: Overlay | None = None, time: str = "solver"
) -> hv.Overlay:
    """The mean "solver", "job" or "wall" time against size. An overlay has solver times only."""
    if time not in TIMES:
        raise InputError(unknown_name("time", time, TIMES))
    return runtime_chart(Comparison(results, overlay).of_series(series), time).plot()


def time_to_solution_plot(results: Results, series: str | None = None, *, within_percent: float = 0.0) -> hv.Overlay:
    """The solver time in which a solution is 99% sure. A triangle is a lower bound, where too few runs succeeded."""
    return solution_chart(Comparison(results, within_percent=within_percent).of_series(series)).plot()


def hardness_plot(results: Results, series: str | None = None, *, overlay: Overlay | None = None) -> hv.Overlay:
    """The mean gap at one size against an option that the sweep varies, such as p2 or alpha."""
    hardness = Comparison(results, overlay).hardness(series)
    if hardness is None:
        raise InputError("The sweep does not vary an option of this family, such as p2 or alpha, at any one size.")
    return hardness_chart(hardness).plot()


def gap_chart(points: pd.DataFrame) -> Chart:
    return Chart(_means(points, "gap_percent", "gap_std"), "Variables", _gap_label(points), zero_row=True)


def runtime_chart(points: pd.DataFrame, time: str) -> Chart:
    return Chart(_means(points, TIMES[time], f"{TIMES[time]}_std"), "Variables", f"{time.capitalize()} time (s)")


def solution_chart(points: pd.DataFrame) -> Chart:
    points = points[points["ours"]]
    unknown, low = np.isinf(points["tts"]), points["tts_low"]
    figures = {"y": points["tts"].mask(unknown, low), "low": low, "high": points["tts_high"].mask(unknown, low)}
    return Chart(points.assign(x=points["num_variables"], bound=unknown, **figures), "Variables", "TTS (s)")


def hardness_chart(hardness: Hardness) -> Chart:
    points = _means(hardness.points, "gap_percent", "gap_std").assign(x=hardness.points["value"])
    across = f"{hardness.option}, at size {hardness.size:,}"
    return Chart(points, across, _gap_label(points), zero_row=True, linear_x=True)


def solution_note(within_percent: float) -> str:
    goal = f"come within {within_percent:g}%" if within_percent else "reach a gap of 0"
    return f"Time to {goal} with 99% certainty. Bars: 95% limits. △ At least this: too few runs got there."


def _gap_label(points: pd.DataFrame) -> str:
    kinds = set(points["gap_kind"].dropna())
    return f"{kinds.pop().capitalize()} gap (%)" if len(kinds) == 1 else "Gap (%)"


def _means(points: pd.DataFrame, mean: str, deviation: str) -> pd.DataFrame:
    middle, spread = points[mean], points[deviation].fillna(0)
    return points.assign(x=points["num_variables"], y=middle, low=middle - spread, high=middle + spread, bound=False)
