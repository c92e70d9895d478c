"""A sweep's cells as tables: the reference of each instance, gaps, and one row a point for plots."""

import io
import json
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from spinscape.analysis.success import time_to_solution
from spinscape.bench.measure import Record
from spinscape.bench.plan import checked_scale
from spinscape.errors import InputError
from spinscape.formats.export import csv_row
from spinscape.formats.writing import replacing
from spinscape.result import Gap
from spinscape.rounding import EPSILON

CASE = ["family", "size", "options"]
OVERLAY_COLUMNS = [*CASE, "num_variables", "solver", "gap_percent", "seconds"]
"""The layout of the paper's data. Both of our tables begin with it, so that either can be overlaid on another sweep."""
_SUMMARY_COLUMNS = [
    *OVERLAY_COLUMNS,
    *["gap_kind", "scale", "gap_std", "seconds_std", "job_seconds", "job_seconds_std", "wall_seconds"],
    *["wall_seconds_std", "success", "tts", "tts_low", "tts_high", "instances", "runs", "failed"],
]
_INSTANCE = [*CASE, "instance"]
_MEASURED = ["num_variables", "paper_variables", "paper_offset", "ground_energy", "energy", "threads"]
_TIMES = ["solver_seconds", "job_seconds", "wall_seconds", "compile_seconds"]
_SPREADS = {"gap_percent": "gap_std"} | {name: f"{name}_std" for name in ("seconds", "job_seconds", "wall_seconds")}


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What a sweep has measured. Get one from `run` or `load_results`."""

    records: Sequence[Record]
    definitions: Sequence[tuple[str, str, str]]
    title: str
    scale: str
    """The energy scale that tables and plots use unless told otherwise."""
    num_planned: int = 0
    num_pending: int = 0
    """The cells of the sweep that have yet to run: above zero while it runs, and after a stop."""

    @property
    def num_failed(self) -> int:
        """How many runs ended in an error."""
        return sum(record.error is not None for record in self.records)

    @property
    def solvers(self) -> dict[str, dict[str, Any]]:
        """Each solver's method and options, by label, in the order in which they were first given."""
        return {label: json.loads(definition) for role, label, definition in self.definitions if role == "solver"}

    def with_progress(self, planned: int, pending: int) -> "Results":
        return replace(self, num_planned=planned, num_pending=pending)

    def with_record(self, record: Record) -> "Results":
        others = [earlier for earlier in self.records if earlier.error is None or earlier.key != record.key]
        return replace(self, records=[*others, record], num_pending=self.num_pending - 1)

    def cells(self, scale: str | None = None) -> pd.DataFrame:
        """One row a run, failed ones and reference runs included.

        Args:
            scale: "own" or "paper", as for `Sweep`. By default, the sweep's.
        """
        scale = checked_scale(scale or self.scale)
        table = pd.DataFrame(map(vars, self.records), columns=[field.name for field in fields(Record)])
        table = table.astype(dict.fromkeys(_MEASURED + _TIMES, float) | {"certified": bool})
        table = table.sort_values([*_INSTANCE, "role", "solver", "repeat"], ignore_index=True)
        instances = table.groupby(_INSTANCE)
        variables = "paper_variables" if scale == "paper" else "num_variables"
        planted = instances["ground_energy"].transform("min")
        proven = planted.notna() | instances["certified"].transform("any")
        table["reference_energy"] = planted.fillna(instances["energy"].transform("min"))
        table["gap_kind"] = np.where(proven, "optimality", "reference")
        table["num_variables"] = instances[variables].transform("max").astype("Int64")
        table["energy_shift"] = -table["paper_offset"] if scale == "paper" else 0.0
        columns = table[["energy", "reference_energy", "energy_shift"]].assign(rounding=_rounding(table)).to_numpy()
        table["gap_percent"] = np.array([100 * _gap(*row) for row in columns], dtype=float)
        table = table.rename(columns={"solver_seconds": "seconds"}).assign(scale=scale)
        table = table.drop(columns=["paper_variables", "paper_offset", "ground_energy"]).astype({"threads": "Int64"})
        return table[[*OVERLAY_COLUMNS, *(name for name in table if name not in OVERLAY_COLUMNS)]]

    def summary(self, scale: str | None = None, within_percent: float = 0.0) -> pd.DataFrame:
        """One row a case and solver: means and standard deviations over instances and repeats, and time to solution.

        Args:
            scale: "own" or "paper", as for `Sweep`. By default, the sweep's.
            within_percent: For the time to solution, a run has succeeded if its gap is at most this.
        """
        if not isinstance(within_percent, Real) or not 0 <= within_percent < math.inf:
            raise InputError(f"within_percent must be a number, at least 0, not {within_percent!r}.")
        cells = self.cells(scale)
        points = cells[cells["role"] == "solver"].groupby([*CASE, "solver"])
        rows = [_point(runs, within_percent) for _, runs in points]
        places = {label: place for place, label in enumerate(self.solvers)}
        rows.sort(key=lambda row: (row["family"], row["size"], row["options"], places[row["solver"]]))
        return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS).astype({"num_variables": "Int64"})

    def to_csv(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        cells: bool = False,
        scale: str | None = None,
        within_percent: float = 0.0,
    ) -> bytes:
        """The summary as CSV, in which labels stay text.

        Args:
            path: Where to write it as well.
            cells: A row for every run, in place of the summary.
            scale, within_percent: As for `summary`.
        """
        table = self.cells(scale) if cells else self.summary(scale, within_percent)
        text = io.StringIO()
        for row in [list(table), *table.astype(object).where(table.notna(), "").to_numpy().tolist()]:
            text.write(csv_row(row) + "\r\n")
        # Without the mark, Excel would read the labels in the local code page.
        data = text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")
        if path is not None:
            with replacing(path) as stream:
                stream.write(data)
        return data

    def __repr__(self) -> str:
        counts = {"failed": self.num_failed, "still to run": self.num_pending}
        remarks = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
        return f"<Results of {self.title!r}: {len(self.records):,} cells{remarks}>"


def _rounding(table: pd.DataFrame) -> pd.Series:
    """`level_tolerance`, as far as a record tells it. An optimum near zero is a large constant less as large a sum."""
    constant = table["paper_offset"].fillna(0.0)
    scale = constant.abs() + (table["reference_energy"] - constant).abs()
    return (16 + np.sqrt(table["paper_variables"].fillna(0.0))) * EPSILON * scale


def _gap(energy: float, reference: float, shift: float, rounding: float) -> float:
    """Rounding is judged before the shift, which could bring the reference near zero."""
    if Gap(energy, reference, "", rounding) == 0:
        return 0.0
    return float(Gap(energy + shift, reference + shift, "", rounding))


def _point(runs: pd.DataFrame, within_percent: float) -> dict[str, Any]:
    point = {name: runs[name].iloc[0] for name in [*CASE, "solver", "scale"]}
    finished = runs["error"].isna().to_numpy()
    sizes = runs["num_variables"].dropna()
    point["num_variables"] = round(sizes.mean()) if len(sizes) else None
    point |= {"runs": int(finished.sum()), "failed": int((~finished).sum())}
    # A run that ended infeasible has no gap, but it took its time and did not succeed.
    timed = finished | runs["seconds"].notna().to_numpy()
    column = {name: runs[name].to_numpy()[timed] for name in [*_SPREADS, "instance", "gap_kind"]}
    point["instances"] = len(set(column["instance"][finished[timed]]))
    if not finished.any():
        return point | ({"success": 0.0} if timed.any() else {})
    for name, spread in _SPREADS.items():
        values = column[name][finished[timed]]
        point[name], point[spread] = values.mean(), values.std(ddof=1) if len(values) > 1 else math.nan
    point["gap_kind"] = "optimality" if (column["gap_kind"][finished[timed]] == "optimality").all() else "reference"
    gaps, seconds = column["gap_percent"], np.maximum(column["seconds"], 1e-9)
    # A gap of 1% on paper may come out as 1.0000000000000009.
    missed = (gaps > within_percent * (1 + 1e-9)) | ~finished[timed]
    point["success"] = (~missed).mean()
    # Instances differ widely in hardness, so pooling their runs would hide the hard ones.
    each = [column["instance"] == instance for instance in set(column["instance"])]
    estimates = [time_to_solution(missed[chosen], seconds[chosen], target=0) for chosen in each]
    medians = np.median([(estimate.seconds, estimate.low, estimate.high) for estimate in estimates], axis=0)
    return point | dict(zip(("tts", "tts_low", "tts_high"), medians.tolist(), strict=True))
