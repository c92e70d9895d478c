"""A sweep's points and an overlay's in one table, sorted into the curves that the benchmark plots draw."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import pandas as pd
import param

from spinscape import FAMILIES, METHODS, InputError
from spinscape.bench import Overlay, Results
from spinscape.bench.grid import SIZE_OPTIONS, options_text, parse_options
from spinscape.bench.plan import SCALES
from spinscape.bench.results import CASE
from spinscape.errors import unknown_name
from spinscape_app.plots.chart import LOOKS
from spinscape_app.ui.palette import solver_colours

Series = str | Sequence[str] | None

_NUMBERS = ["num_variables", "gap_percent", "gap_std", "tts", "tts_low", "tts_high", "success", "runs"]
_NUMBERS += [f"{kind}seconds{spread}" for kind in ("", "job_", "wall_") for spread in ("", "_std")]
# A run is over its time limit beyond this share of it, and so many seconds more.
_OVERRUN_SHARE, _OVERRUN_SECONDS = 1.25, 0.02
_HEADINGS = {
    "case": "Case",
    "num_variables": "Variables",
    "solver": "Solver",
    "gap_percent": "Gap (%)",
    "gap_kind": "Kind",
    "seconds": "Solver (s)",
    "job_seconds": "Job (s)",
    "wall_seconds": "Wall (s)",
    "success": "Solved",
    "tts": "TTS (s)",
    "runs": "Runs",
    "failed": "Failed",
}


class Hardness(NamedTuple):
    """Points of one size, with an option's value in the column `value`."""

    option: str
    size: int
    points: pd.DataFrame


class Comparison:
    """A series is a family with its options, such as "tile p2=0.8": its points differ in size alone."""

    def __init__(
        self,
        results: Results | None,
        overlay: Overlay | None = None,
        scale: str | None = None,
        within_percent: float = 0.0,
        left_out: Collection[str] = (),
    ) -> None:
        if not isinstance(results, Results | None) or not isinstance(overlay, Overlay | None):
            raise InputError("Expected Results and an Overlay, from spinscape.bench's run and load_overlay.")
        if overlay and scale not in (None, overlay.scale):
            raise InputError(f"The gaps in {overlay.name} are on the scale {overlay.scale!r}, not {scale!r}.")
        self.results, self.overlay, self.within_percent = results, overlay, within_percent
        self.scale = scale or (overlay.scale if overlay else results.scale if results else "own")
        self.summary = (
            results.summary(self.scale, within_percent) if results else pd.DataFrame(columns=[*CASE, "solver", "runs"])
        )
        self.solvers: list[str] = list(self.summary["solver"].unique())
        self.left_out = [solver for solver in self.solvers if solver in left_out and set(self.solvers) - set(left_out)]
        # Only now, since a solver that is not drawn may still have found the reference energy.
        self.summary = self.summary[~self.summary["solver"].isin(self.left_out)]
        parts = [self.summary[self.summary["runs"] > 0].assign(ours=True)]
        parts += [overlay.table.assign(ours=False)] if overlay else []
        rows = [row for part in parts for row in part.to_dict("records")]
        points = pd.DataFrame(rows, columns=list({*CASE, *_HEADINGS, *_NUMBERS, "ours"}))
        self.points = points.astype(dict.fromkeys(_NUMBERS, float) | {"ours": bool})
        self.points["series"] = [series_name(row["family"], row["options"]) for row in rows]
        solvers = results.solvers if results else {}
        self._time_limits = {label: plan["options"].get("time_limit") for label, plan in solvers.items()}
        self._peers = {label for label, plan in solvers.items() if plan["method"] not in METHODS}

    @property
    def series(self) -> list[str]:
        """Ours, those with the most sizes first; or the overlay's, while there is nothing else."""
        ours = self.points[self.points["ours"]]
        counts = (ours if len(ours) else self.points).groupby("series")["num_variables"].nunique()
        return list(counts.sort_values(kind="stable").index[::-1])

    def of_series(self, series: Series) -> pd.DataFrame:
        """The points of one series or several, with each one's position among them as its `look`."""
        if not self.series:
            raise InputError("There is no finished run to draw.")
        names = self.series[:1] if series is None else list(series) if isinstance(series, list | tuple) else [series]
        for name in names:
            if not isinstance(name, str) or name not in self.series:
                raise InputError(unknown_name("series", name, self.series))
        looks = {name: look for look, name in enumerate(dict.fromkeys(names))}
        if not 1 <= len(looks) <= len(LOOKS):
            raise InputError(f"One plot takes 1 to {len(LOOKS)} series, not {len(looks)}.")
        points = self.points[self.points["series"].isin(looks)]
        return self._styled(points).assign(look=points["series"].map(looks))

    def hardness(self, series: str | None) -> Hardness | None:
        """The series' family against the numeric option and at the size that have the most values of ours."""
        chosen = self.of_series(series).iloc[0]
        fixed = parse_options(chosen["options"])
        family = self._styled(self.points[self.points["family"] == chosen["family"]])
        settings = [parse_options(text) for text in family["options"]]
        defaults = _numeric_defaults(chosen["family"])
        found = []
        for option, default in defaults.items():
            alike = [own | {option: 0} == fixed | {option: 0} for own in settings]
            points = family.assign(value=[own.get(option, default) for own in settings])[alike].dropna(subset="value")
            counts = points[points["ours"] == chosen["ours"]].groupby("size")["value"].nunique()
            found += [(count, size, option, points) for size, count in counts.items() if count > 1]
        if not found:
            return None
        _, size, option, points = max(found, key=lambda entry: entry[:2])
        return Hardness(option, size, points[points["size"] == size].astype({"value": float}))

    def gap_note(self, series: Series) -> str:
        points = self.of_series(series)
        kinds = set(points["gap_kind"].dropna())
        against = {
            "optimality": "To the planted or proven optimum",
            "reference": "To the lowest energy of any run: no proof",
            "mixed": "To the optimum where proven, else to the best run",
            "overlay": "As its authors give it",
        }[kinds.pop() if len(kinds) == 1 else "mixed" if kinds else "overlay"]
        return f"{against}, on {SCALES[self.scale].partition(',')[0]}."

    def time_notes(self, points: pd.DataFrame) -> list[str]:
        """A sentence for each solver whose time was not the others'."""
        return [f"{label} {why}." for label, (_, why) in self._unequal_times(points).items()]

    def table(self) -> pd.DataFrame:
        """The summary under headings for people, with each point's failures."""
        cases = [" ".join(map(str, case)).strip() for case in self.summary[CASE].to_numpy()]
        return self.summary.assign(case=cases).reindex(columns=[*_HEADINGS]).rename(columns=_HEADINGS)

    def _styled(self, points: pd.DataFrame) -> pd.DataFrame:
        """With each solver's `place` in the legend, its `colour`, and its `name`, which says how it stands apart."""
        others = self.points[~self.points["ours"] & self.points["family"].isin(points["family"])]["solver"].unique()
        solvers = [(True, label) for label in self._time_limits] + [(False, label) for label in others]
        colours = solver_colours(label for _, label in solvers)
        marks = {label: f" ({mark})" for label, (mark, _) in self._unequal_times(points).items()}
        names = [label + (marks.get(label, "") if ours else " (overlay)") for ours, label in solvers]
        order = {solver: place for place, solver in enumerate(solvers)}
        places = [order[solver] for solver in zip(points["ours"], points["solver"], strict=True)]
        return points.assign(
            place=places, colour=[colours[at] for at in places], name=[names[at] for at in places], look=0
        )

    def _unequal_times(self, points: pd.DataFrame) -> dict[str, tuple[str, str]]:
        """Peers that had no time limit where others had one, and whoever overran theirs: in brief, and in full."""
        found = {}
        for label, seconds in points[points["ours"]].groupby("solver")["seconds"].max().items():
            limit = self._time_limits[label]
            if limit is None and label in self._peers and any(self._time_limits.values()):
                found[label] = "no time limit", f"had no time limit, and took up to {seconds:.3g} s a run"
            elif limit is not None and seconds > _OVERRUN_SHARE * limit + _OVERRUN_SECONDS:
                found[label] = "over its time limit", f"took up to {seconds:.3g} s a run, with a limit of {limit:g} s"
        return found


def series_name(family: str, options: str) -> str:
    kept = {name: value for name, value in parse_options(options).items() if name not in SIZE_OPTIONS}
    return f"{family} {options_text(kept)}".strip()


def _numeric_defaults(family: str) -> dict[str, float | None]:
    declared = FAMILIES[family].declared().items() if family in FAMILIES else ()
    numeric = {name: option.default for name, option in declared if isinstance(option, param.Number)}
    return {name: default for name, default in numeric.items() if name not in SIZE_OPTIONS}


def cell_text(value: Any) -> str:
    """A cell of the summary, for people."""
    if pd.isna(value):
        return "–"
    if isinstance(value, float):
        return "∞" if math.isinf(value) else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    return value if isinstance(value, str) else f"{value:,}"
