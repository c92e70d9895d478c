"""A sweep's gap, success, runtime and time to solution against size, and its gap and success against an option.

A series is a family with its options, such as "tile p2=0.8". A plot draws one, by default the one with the most sizes,
or a list of them, each with its own marker and line. An overlay's points are hollow and its lines dashed, and our gaps
are put on its energy scale.
"""

import holoviews as hv
import numpy as np
import pandas as pd
from scipy.special import betaincinv

from spinscape import InputError
from spinscape.bench import Overlay, Results
from spinscape.errors import unknown_name
from spinscape_app.plots.chart import Chart
from spinscape_app.plots.comparison import Comparison, Hardness, Series

TIMES = {"solver": "seconds", "job": "job_seconds", "wall": "wall_seconds"}
_MEAN_NOTE = "Bars: ±1 standard deviation."
_SHARE_NOTE = "Bars: 95% limits."
_TIME_NOTES = {
    "solver": "The method's own time, with its preprocessing and tuning.",
    "job": "Solver time, and re-scoring and sorting the states.",
    "wall": "All that the caller waited, but for one-off compilation.",
}
Captioned = tuple[Chart, str]


def gap_plot(results: Results, series: Series = None, *, overlay: Overlay | None = None) -> hv.Overlay:
    """The mean gap against size, with its standard deviation. Gaps of zero have a row of their own at the bottom.

    Args:
        results: A sweep's.
        series: A family with its options, or a list of up to six. By default, the one with the most sizes.
        overlay: Figures from elsewhere, to draw beside the sweep's.

    Example:
        >>> from spinscape import bench
        >>> cases = bench.cases("tile", [4, 6], p2=[0.2, 0.8])
        >>> results = bench.run(bench.Sweep(cases, bench.Solver("sa", num_sweeps=5), instances=1, repeats=2))
        >>> easy_and_hard = gap_plot(results, ["tile p2=0.2", "tile p2=0.8"])
    """
    return _gap_chart(Comparison(results, overlay).of_series(series)).plot()


def success_plot(results: Results, series: Series = None, *, within_percent: float = 0.0) -> hv.Overlay:
    """The share of runs that succeeded against size, with 95% Clopper–Pearson limits over all of a point's runs.

    Args:
        results: A sweep's.
        series: As for `gap_plot`.
        within_percent: The gap up to which a run has succeeded.

    Example:
        >>> from spinscape import bench
        >>> results = bench.run(bench.Sweep(bench.cases("tile", [4, 6]), bench.Solver("sa", num_sweeps=5), repeats=1))
        >>> plot = success_plot(results, within_percent=1)
    """
    return _success_chart(Comparison(results, within_percent=within_percent).of_series(series), within_percent).plot()


def runtime_plot(
    results: Results, series: Series = None, *, overlay: Overlay | None = None, time: str = "solver"
) -> hv.Overlay:
    """The mean time against size, with its standard deviation.

    Args:
        results: A sweep's.
        series: As for `gap_plot`.
        overlay: Figures from elsewhere. They are solver times only.
        time: "solver", "job" or "wall".

    Example:
        >>> from spinscape import bench
        >>> results = bench.run(bench.Sweep(bench.cases("tile", [4, 6]), bench.Solver("sa", num_sweeps=5), repeats=1))
        >>> plot = runtime_plot(results, time="wall")
    """
    if time not in TIMES:
        raise InputError(unknown_name("time", time, TIMES))
    return _runtime_chart(Comparison(results, overlay).of_series(series), time).plot()


def time_to_solution_plot(results: Results, series: Series = None, *, within_percent: float = 0.0) -> hv.Overlay:
    """The solver time in which a solution is 99% sure. An arrow marks a lower bound, where too few runs succeeded.

    Args:
        results: A sweep's.
        series: As for `gap_plot`.
        within_percent: The gap up to which a run has succeeded.

    Example:
        >>> from spinscape import bench
        >>> results = bench.run(bench.Sweep(bench.cases("tile", [4, 6]), bench.Solver("sa", num_sweeps=5), repeats=2))
        >>> plot = time_to_solution_plot(results)
    """
    return _solution_chart(Comparison(results, within_percent=within_percent).of_series(series)).plot()


def hardness_plot(
    results: Results,
    series: str | None = None,
    *,
    overlay: Overlay | None = None,
    measure: str = "gap",
    within_percent: float = 0.0,
) -> hv.Overlay:
    """The mean gap or the success at one size, against an option that the sweep varies, such as p2 or alpha.

    The two can disagree: a Wishart instance of small alpha has many states just above its optimum, which is rarely hit.

    Args:
        results: A sweep's.
        series: Any one of the family.
        overlay: Gaps from elsewhere.
        measure: "gap" or "success".
        within_percent: The gap up to which a run has succeeded.

    Example:
        >>> from spinscape import bench
        >>> cases = bench.cases("wishart", 12, alpha=[0.2, 0.5, 1])
        >>> results = bench.run(bench.Sweep(cases, bench.Solver("sa", num_sweeps=5), repeats=1))
        >>> plot = hardness_plot(results, measure="success")
    """
    if measure not in ("gap", "success"):
        raise InputError(unknown_name("measure", measure, ["gap", "success"]))
    charts = hardness_charts(Comparison(results, overlay, within_percent=within_percent), series)
    if measure not in charts:
        raise InputError("The sweep does not vary an option of this family, such as p2 or alpha, at any one size.")
    return charts[measure][0].plot()


def size_charts(comparison: Comparison, series: Series, time: str = "solver") -> dict[str, Captioned]:
    """The gap and runtime, and with runs of our own the success and time to solution, each with its caption."""
    points, within = comparison.of_series(series), comparison.within_percent
    goal = f"come within {within:g}%" if within else "reach a gap of 0"
    unproven = (points["gap_kind"] == "reference").any()
    target = "the best run's energy, where no optimum is known" if unproven else "the optimum"
    solution_note = f"Time to {goal} with 99% certainty. {_SHARE_NOTE} ↑ At least this: too few runs got there."
    success_note = f"Runs that {f'came within {within:g}% of' if within else 'reached'} {target}. {_SHARE_NOTE}"
    charts = {
        "gap": (_gap_chart(points), f"{comparison.gap_note(series)} {_MEAN_NOTE}"),
        "success": (_success_chart(points, within), success_note),
        "runtime": (_runtime_chart(points, time), _TIME_NOTES[time]),
        "solution": (_solution_chart(points), solution_note),
    }
    return charts if points["ours"].any() else {name: charts[name] for name in ("gap", "runtime")}


def hardness_charts(comparison: Comparison, series: str | None) -> dict[str, Captioned]:
    """The gap and the success against an option of the series' family, or nothing where the sweep varies none."""
    hardness = comparison.hardness(series)
    if hardness is None:
        return {}
    option, size, points = hardness
    subject = f"against {option}: {points['family'].iloc[0]}, size {size:,}"
    gaps = _means(points, "gap_percent", "gap_std").assign(x=points["value"])
    gap = Chart(gaps, f"Gap {subject}", option, _gap_label(points), zero_row=True, linear_x=True)
    charts = {"gap": (gap, f"How far runs fall short, which is not how seldom they succeed. {_MEAN_NOTE}")}
    if points["ours"].any():
        shares, up = _shares(points).assign(x=points["value"]), _success_label(points, comparison.within_percent)
        success = Chart(shares, f"Success {subject}", option, up, linear_x=True, percent=True)
        charts["success"] = success, f"{_hardest(hardness)} {_SHARE_NOTE}"
    return charts


def _hardest(hardness: Hardness) -> str:
    """Where success is lowest, over the solvers that ran at every value."""
    ours = hardness.points[hardness.points["ours"]]
    shares = ours.pivot_table("success", "value", "solver").dropna(axis="columns").mean(axis="columns")
    if shares.isna().any():
        return "No solver has run at every value."
    if np.allclose(shares, shares.iloc[0]):
        return "Success is the same at every value, so these runs do not say which is hardest."
    lowest = " and ".join(f"{value:g}" for value in shares.index[np.isclose(shares, shares.min())])
    return f"Over all solvers, success is lowest at {hardness.option} = {lowest}."


def _gap_chart(points: pd.DataFrame) -> Chart:
    return _against_size(_means(points, "gap_percent", "gap_std"), "Gap", _gap_label(points), zero_row=True)


def _success_chart(points: pd.DataFrame, within_percent: float) -> Chart:
    return _against_size(_shares(points), "Success", _success_label(points, within_percent), percent=True)


def _runtime_chart(points: pd.DataFrame, time: str) -> Chart:
    return _against_size(_means(points, TIMES[time], f"{TIMES[time]}_std"), "Runtime", f"{time.capitalize()} time (s)")


def _solution_chart(points: pd.DataFrame) -> Chart:
    unknown, low = np.isinf(points["tts"]), points["tts_low"]
    figures = {"y": points["tts"].mask(unknown, low), "low": low, "high": points["tts_high"]}
    return _against_size(points.assign(bound=unknown, **figures), "Time to solution", "TTS (s)")


def _against_size(points: pd.DataFrame, what: str, up: str, **options: bool) -> Chart:
    series, families = points["series"].unique(), points["family"].unique()
    title = f"{what} against size: {series[0] if len(series) == 1 else ', '.join(families)}"
    return Chart(points.assign(x=points["num_variables"]), title, "Variables", up, **options)


def _gap_label(points: pd.DataFrame) -> str:
    kinds = set(points["gap_kind"].dropna())
    return f"{kinds.pop().capitalize()} gap (%)" if len(kinds) == 1 else "Gap (%)"


def _success_label(points: pd.DataFrame, within_percent: float) -> str:
    if within_percent:
        return f"Runs within {within_percent:g}% (%)"
    return "Runs at the best (%)" if (points["gap_kind"] == "reference").any() else "Runs solved (%)"


def _means(points: pd.DataFrame, mean: str, deviation: str) -> pd.DataFrame:
    middle, spread = points[mean], points[deviation].fillna(0)
    return points.assign(y=middle, low=middle - spread, high=middle + spread, bound=False)


def _shares(points: pd.DataFrame) -> pd.DataFrame:
    """In per cent, with Clopper and Pearson's limits (Biometrika 26, 404, 1934). An overlay's points have none."""
    share = points["success"].where(points["ours"])
    hits = (share * points["runs"]).round()
    misses = points["runs"] - hits
    low = np.where(hits == 0, 0, betaincinv(hits.clip(lower=1), misses + 1, 0.025))
    high = np.where(misses == 0, 1, betaincinv(hits + 1, misses.clip(lower=1), 0.975))
    return points.assign(y=100 * share, low=100 * low, high=100 * high, bound=False)
