"""Energy against time: one run with its replicas' band, or the best energies of several."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from spinscape import InputError, Result
from spinscape.analysis import is_archive
from spinscape.result import Gap
from spinscape.summary import infeasibility_text
from spinscape_app.plots import theme
from spinscape_app.ui import palette

TIME = hv.Dimension("x", label="Time", unit="s")
ENERGY = hv.Dimension("y", label="Energy")
Limits = tuple[float, float]

NO_BOUNDS = np.empty((0, 2))
_MOST_POINTS = 500
# Beyond this share of the energy a bound says nothing, as a negative one does of a length.
_USELESS_BOUND = 0.5


def trace_plot(result: Result, *, close_up: bool = False) -> hv.Overlay:
    """The best energy so far, the band from the lowest replica to the highest, the lower bound and the optimum.

    Args:
        result: The run.
        close_up: Fit the energy axis to the last gains, and not to the whole fall.

    Example:
        >>> import spinscape as ss
        >>> plot = trace_plot(ss.solve(ss.generate("lattice", 4, seed=1), method="sa", seed=1))
    """
    if not has_answer(result):
        raise InputError(f"There is no energy to draw. {infeasibility_text(result)}")
    gap = needing_a_line(result.gap, result)
    return draw_trace(search_trace(result), None if gap is None else gap.reference, close_up, result.bound_trace)


def needing_a_line(gap: Gap | None, result: Result) -> Gap | None:
    """A gap, unless its reference is where the curve of the run's own bound ends."""
    is_own = gap is not None and gap.kind == "bound" and gap.reference == result.lower_bound
    return None if is_own and len(bound_steps(thinned(result.trace), result.bound_trace)[0]) else gap


def is_telling(bound: Any, energy: float) -> Any:
    """Whether a lower bound, or each of an array, is near enough to an energy to be worth showing."""
    return energy - bound <= _USELESS_BOUND * np.maximum(abs(energy), abs(bound))


def bound_steps(rows: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bounds that are worth showing. Each holds until the next, and the last until the trace ends."""
    seconds, values = bounds[is_telling(bounds[:, 1], rows["energy"][-1]) if len(rows) else slice(0)].T
    # One that came only with the answer has no course.
    if not len(seconds) or seconds[0] > 0.99 * rows["seconds"][-1]:
        return seconds[:0], values[:0]
    return steps(np.r_[seconds, max(seconds[-1], rows["seconds"][-1])], np.r_[values, values[-1]])


def has_answer(result: Result) -> bool:
    """False where the best state breaks a constraint that its energy does not pay for, so that this means nothing."""
    return not result.problem.is_constrained or result.feasible


def without_band(trace: np.ndarray) -> np.ndarray:
    """For a constrained search, whose walkers may be at low energies only because they break constraints."""
    trace = trace.copy()
    trace["low"] = trace["median"] = trace["high"] = trace["energy"]
    return trace


def search_trace(result: Result) -> np.ndarray:
    """A trace's last band is that of the rows returned. An archive's are not where any replicas were."""
    if result.problem.is_constrained:
        return without_band(result.trace)
    trace = result.trace.copy()
    if is_archive(result) and len(trace):
        for column in ("low", "median", "high"):
            trace[column][-1] = trace[column][-2] if len(trace) > 1 else result.energy
    return trace


def has_course(result: Result) -> bool:
    """Whether there is more to a trace than its answer: a descent, a bound that rose, or a search to no avail."""
    energies = thinned(result.trace)["energy"]
    has_risen = len(np.unique(bound_steps(thinned(result.trace), result.bound_trace)[1])) > 1
    return len(np.unique(energies)) > 1 or has_risen or (len(energies) > 2 and not result.certified)


def draw_trace(
    trace: np.ndarray, reference: float | None, close_up: bool, bounds: np.ndarray, **options: Any
) -> hv.Overlay:
    rows = thinned(trace)
    seconds = rows["seconds"]
    xlim, ylim = trace_limits(rows, reference, close_up, bounds)
    layers = [
        hv.Area((seconds, rows["low"], rows["high"]), TIME, [ENERGY, "high"], label="band").opts(
            fill_color=palette.NEUTRAL, fill_alpha=0.35, line_alpha=0
        ),
        hv.Curve((seconds, rows["median"]), TIME, ENERGY, label="median").opts(color=palette.NEUTRAL, line_width=1),
        hv.Curve(bound_steps(rows, bounds), TIME, ENERGY, label="bound").opts(color=palette.REFERENCE, line_width=2),
        hv.Curve(steps(seconds, rows["energy"]), TIME, ENERGY, label="best").opts(color=palette.BEST, line_width=2.5),
        hv.Scatter((seconds[-1:], rows["energy"][-1:]), TIME, ENERGY, label="end").opts(color=palette.BEST, size=7),
        *_reference_line(reference),
    ]
    hooks = [_plain_seconds, *options.pop("hooks", [])]
    return theme.styled(hv.Overlay(layers), show_legend=False, xlim=xlim, ylim=ylim, hooks=hooks, **options)


def trace_columns(rows: np.ndarray, bounds: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
    """What Bokeh holds for each layer of `draw_trace`, so that a live plot can be changed in place."""
    seconds = rows["seconds"]
    points = {
        "band": (np.r_[seconds, seconds[::-1]], np.r_[rows["low"], rows["high"][::-1]]),
        "median": (seconds, rows["median"]),
        "bound": bound_steps(rows, bounds),
        "best": steps(seconds, rows["energy"]),
        "end": (seconds[-1:], rows["energy"][-1:]),
    }
    return {layer: {"x": np.array(x), "y": np.array(y)} for layer, (x, y) in points.items()}


def trace_limits(
    rows: np.ndarray, reference: float | None, close_up: bool, bounds: np.ndarray
) -> tuple[Limits, Limits]:
    if not len(rows):
        return (0.0, 1.0), _padded([0.0 if reference is None else reference])
    best = rows["energy"]
    shown = _late(rows) if close_up else np.r_[best, rows["high"]]
    # A loose bound would flatten the run.
    near = reference is not None and best[-1] - reference <= (20 if close_up else 0.5) * np.ptp(shown)
    seconds, risen = bound_steps(rows, bounds)
    levels, reach = np.unique(risen), np.ptp(shown)
    if reach and len(levels):
        # The first bounds are far too low, and enter from below.
        levels = levels[best[-1] - levels <= max(reach, 0 if close_up else 2 * (best[-1] - levels[-1]))]
    elif close_up:
        levels = levels[len(levels) // 2 :]
    ended = max(float(rows["seconds"][-1]), *seconds[-1:], 1e-4)
    return (0.0, 1.03 * ended), _padded([*shown, *levels, *[reference] * bool(near)])


def comparison_plot(
    results: Sequence[Result], names: Sequence[str] | None = None, colours: Sequence[str] | None = None
) -> hv.Overlay:
    """The best energy of each of several runs of one problem against time, which is on a logarithmic axis.

    Args:
        results: The runs. One that found nothing feasible has no curve.
        names: One a run, for the legend. By default, its number and method.
        colours: One a run. By default, its method's.

    Example:
        >>> import spinscape as ss
        >>> problem = ss.generate("lattice", 8, seed=1)
        >>> plot = comparison_plot([ss.solve(problem, method="sa", num_sweeps=sweeps) for sweeps in (10, 100)])
    """
    if not any(map(has_answer, results)):
        raise InputError("None of these runs found a feasible state, so there is no energy to draw.")
    names = names or [f"{number}. {result.method}" for number, result in enumerate(results, 1)]
    colours = colours or palette.solver_colours(result.method for result in results)
    layers, late, times = [], [], []
    for result, name, colour in zip(results, names, colours, strict=True):
        if not has_answer(result):
            continue
        rows = thinned(result.trace)
        # A run from elsewhere may have no trace, but every run has its end.
        seconds = np.maximum(np.r_[rows["seconds"], max(result.seconds, *rows["seconds"][-1:], 0)], 1e-4)
        energies = np.r_[rows["energy"], result.energy]
        layers.append(hv.Curve(steps(seconds, energies), TIME, ENERGY, label=name).opts(color=colour, line_width=2))
        layers.append(hv.Scatter((seconds[-1:], energies[-1:]), TIME, ENERGY).opts(color=colour, size=8))
        late += [result.energy, *_late(rows)]
        times += [seconds[0], seconds[-1]]
    proven = [result.gap.reference for result in results if result.gap is not None and result.gap.kind == "optimality"]
    layers += _reference_line(proven[0] if proven else None)
    limits: dict[str, Any] = {
        "xlim": (min(times) / 1.3, max(times) * 1.3),
        "ylim": _padded([*late, *proven], above=0.5),
    }
    return theme.styled(hv.Overlay(layers), logx=True, legend_position="top_right", hooks=[_few_ticks], **limits)


def thinned(trace: np.ndarray) -> np.ndarray:
    """Rows with a known energy, few enough to send many times a second, with the first and the last."""
    rows = trace[np.isfinite(trace["energy"])]
    return rows if len(rows) <= _MOST_POINTS else rows[np.linspace(0, len(rows) - 1, _MOST_POINTS).round().astype(int)]


def steps(seconds: np.ndarray, energies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A best energy holds until the next."""
    return np.repeat(seconds, 2)[1:], np.repeat(energies, 2)[:-1]


def _plain_seconds(plot: Any, _: hv.Element) -> None:
    plot.state.xaxis.formatter.use_scientific = False


def _few_ticks(plot: Any, _: hv.Element) -> None:
    """Within two decades Bokeh spaces its ticks evenly in value, which crowds them at the right."""
    plot.state.xaxis.ticker.desired_num_ticks = 4


def _late(rows: np.ndarray) -> np.ndarray:
    """The later half of a run's gains."""
    return np.unique(rows["energy"])[: max(2, len(np.unique(rows["energy"])) // 2)]


def _reference_line(reference: float | None) -> list[hv.HLine]:
    if reference is None:
        return []
    return [hv.HLine(reference).opts(color=palette.REFERENCE, line_dash="dashed", line_width=1.5)]


def _padded(values: Sequence[Any], above: float = 0.07) -> Limits:
    low, high = float(min(values)), float(max(values))
    span = high - low if high - low > 1e-10 * abs(low) else 10 * max(1.0, 1e-4 * abs(low))
    return low - 0.07 * span, high + above * span
