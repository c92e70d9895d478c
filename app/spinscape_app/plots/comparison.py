"""A sweep's points and an overlay's in one table, sorted into the curves that the benchmark plots draw."""

import math
from typing import Any, NamedTuple

import pandas as pd
import param

from spinscape import FAMILIES, InputError
from spinscape.bench import Overlay, Results
from spinscape.bench.grid import SIZE_OPTIONS, options_text, parse_options
from spinscape.bench.plan import SCALES
from spinscape.bench.results import CASE
from spinscape.errors import unknown_name
from spinscape_app.ui.palette import run_colour

_NUMBERS = ["num_variables", "gap_percent", "gap_std", "tts", "tts_low", "tts_high"]
_NUMBERS += [f"{kind}seconds{spread}" for kind in ("", "job_", "wall_") for spread in ("", "_std")]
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
    ) -> None:
        if not isinstance(results, Results | None) or not isinstance(overlay, Overlay | None):
            raise InputError("Expected Results and an Overlay, from spinscape.bench's run and load_overlay.")
        if overlay and scale not in (None, overlay.scale):
            raise InputError(f"The gaps in {overlay.name} are on the scale {overlay.scale!r}, not {scale!r}.")
        self.results, self.overlay, self.within_percent = results, overlay, within_percent
        self.scale = scale or (overlay.scale if overlay else results.scale if results else "own")
        self.summary = results.summary(self.scale, within_percent) if results else pd.DataFrame(columns=[*CASE, "runs"])
        parts = [self.summary[self.summary["runs"] > 0].assign(ours=True)]
        parts += [overlay.table.assign(ours=False)] if overlay else []
        rows = [row for part in parts for row in part.to_dict("records")]
        points = pd.DataFrame(rows, columns=list({*CASE, *_HEADINGS, *_NUMBERS, "ours"}))
        self.points = points.astype(dict.fromkeys(_NUMBERS, float) | {"ours": bool})
        self.points["series"] = [_series(row["family"], row["options"]) for row in rows]
        self._labels = list(results.solvers) if results else []

    @property
    def series(self) -> list[str]:
        """Ours, those with the most sizes first; or the overlay's, while there is nothing else."""
        ours = self.points[self.points["ours"]]
        counts = (ours if len(ours) else self.points).groupby("series")["num_variables"].nunique()
        return list(counts.sort_values(kind="stable").index[::-1])

    def of_series(self, series: str | None) -> pd.DataFrame:
        if not self.series:
            raise InputError("There is no finished run to draw.")
        if series is not None and series not in self.series:
            raise InputError(unknown_name("series", series, self.series))
        return self._coloured(self.points[self.points["series"] == (series or self.series[0])])

    def hardness(self, series: str | None) -> Hardness | None:
        """The series' family against the numeric option and at the size that have the most values of ours."""
        chosen = self.of_series(series).iloc[0]
        fixed = parse_options(chosen["options"])
        family = self._coloured(self.points[self.points["family"] == chosen["family"]])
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

    def keys(self, series: str | None, ours: bool) -> list[tuple[str, str]]:
        """The colour and label of each solver in the series."""
        points = self.of_series(series)
        shown = points[points["ours"] == ours].sort_values("place").drop_duplicates("solver")
        return list(zip(shown["colour"], shown["solver"], strict=True))

    def gap_note(self, series: str | None) -> str:
        points = self.of_series(series)
        kinds = set(points["gap_kind"].dropna())
        against = {
            "optimality": "To the planted or proven optimum",
            "reference": "To the lowest energy of any run: no proof",
            "mixed": "To the optimum where proven, else to the best run",
            "overlay": "As its authors give it",
        }[kinds.pop() if len(kinds) == 1 else "mixed" if kinds else "overlay"]
        return f"{against}, on {SCALES[self.scale].partition(',')[0]}."

    def table(self) -> pd.DataFrame:
        """The summary under headings for people, with each point's failures."""
        cases = [" ".join(map(str, case)).strip() for case in self.summary[CASE].to_numpy()]
        return self.summary.assign(case=cases).reindex(columns=[*_HEADINGS]).rename(columns=_HEADINGS)

    def _coloured(self, points: pd.DataFrame) -> pd.DataFrame:
        """A solver of ours keeps its colour throughout, and one of the overlay's throughout its family."""
        others = self.points[~self.points["ours"] & (self.points["family"] == points["family"].iloc[0])]
        solvers = [(True, label) for label in self._labels] + [(False, label) for label in others["solver"].unique()]
        order = {solver: place for place, solver in enumerate(solvers)}
        places = [order[solver] for solver in zip(points["ours"], points["solver"], strict=True)]
        return points.assign(place=places, colour=list(map(run_colour, places)))


def _series(family: str, options: str) -> str:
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
