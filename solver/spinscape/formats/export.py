"""Results as CSV and JSON, for other programs to read."""

import csv
import io
import json
from collections import Counter
from collections.abc import Collection, Hashable, Iterator
from typing import IO, Any

import numpy as np

from spinscape.formats.text.cells import label_cell
from spinscape.result import Result

EXPORT_VERSION = 1


def summary(result: Result) -> dict[str, Any]:
    """The result's facts in JSON's types, without its states."""
    problem, gap = result.problem, result.gap
    return {
        "version": EXPORT_VERSION,
        "problem": problem.name,
        "num_variables": problem.num_variables,
        "vartype": problem.vartype,
        "objective": problem.objective.name,
        "sense": problem.sense,
        "energy": result.energy,
        "value": result.value,
        "feasible": result.feasible,
        "violations": dict(zip(_keys(result.violations), result.violations.values(), strict=True)),
        "proved_infeasible": result.proved_infeasible,
        "certified": result.certified,
        "tolerance": _finite(result.tolerance),
        "lower_bound": _finite(result.lower_bound),
        "gap": _finite(gap),
        "gap_kind": None if gap is None else gap.kind,
        "method": result.method,
        "backend": result.backend,
        "seed": result.settings.get("seed"),
        "num_reads": result.num_reads,
        "seconds": result.seconds,
        "stop_reason": result.stop_reason,
        "notes": list(problem.notes),
        "doubts": list(problem.origin.get("doubts", ())),
        "explanation": list(result.explanation),
    }


def best_sample(result: Result) -> dict[str, int]:
    """The best state, keyed by the labels as text."""
    return dict(zip(_keys(result.problem.labels), result.state().tolist(), strict=True))


def _keys(labels: Collection[Hashable]) -> list[str]:
    """Labels such as 1 and "1" are told apart by their `repr`."""
    keys = list(map(str, labels))
    return keys if len(set(keys)) == len(keys) else list(map(repr, labels))


def write_json(result: Result, stream: IO[bytes]) -> None:
    head = summary(result) | {"labels": list(map(_json_label, result.problem.labels)), "sample": best_sample(result)}
    stream.write(f'{json.dumps(head)[:-1]}, "samples": ['.encode())
    for number, (figures, state) in enumerate(_distinct_states(result)):
        row = dict(zip(_figure_names(result), figures, strict=True)) | {"state": state}
        stream.write(f"{',' if number else ''}\n{json.dumps(row)}".encode())
    stream.write(b"\n]}\n")


def write_csv(result: Result, stream: IO[bytes]) -> None:
    stream.write(csv_header([*_figure_names(result), *result.problem.labels]))
    for figures, state in _distinct_states(result):
        stream.write(",".join(map(repr, [*figures, *state])).encode() + b"\r\n")


def csv_header(labels: list[Hashable], delimiter: str = ",") -> bytes:
    """A row of labels that stay text in a spreadsheet."""
    row = csv_row(labels, delimiter)
    # Without the mark, Excel would read the labels in the local code page.
    return row.encode("utf-8" if row.isascii() else "utf-8-sig", errors="backslashreplace") + b"\r\n"


def csv_row(labels: list[Hashable], delimiter: str = ",") -> str:
    cells = list(map(label_cell, labels))
    # Where the list separator is a semicolon, an unquoted one would begin a new cell, perhaps a formula.
    risky = any(mark in cell for cell in cells for mark in ";\t #")
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL).writerow(cells)
    return text.getvalue().removesuffix("\r\n")


def _figure_names(result: Result) -> list[str]:
    return ["energy", "value", "num_occurrences", *(["feasible", "violation"] if result.problem.is_constrained else [])]


def _distinct_states(result: Result) -> Iterator[tuple[list[float], list[int]]]:
    """The figures and the values of each distinct state, best first."""
    problem = result.problem
    first_rows: dict[bytes, int] = {}

    def key(state: np.ndarray) -> bytes:
        return np.packbits((problem.constrained_model.digits(state) if problem.is_constrained else state) > 0).tobytes()

    counts = Counter(first_rows.setdefault(key(result.state(row)), row) for row in range(result.num_reads))
    for row, count in counts.items():
        energy, state = float(result.energies[row]), result.state(row)
        figures = [energy, float(problem.objective.value(energy)), count]
        if problem.is_constrained:
            violation = float(problem.constrained_model.scores(state).violations[0])
            figures += [violation == 0, violation]
        yield figures, state.tolist()


def _json_label(label: Any) -> Any:
    if isinstance(label, tuple):
        return list(map(_json_label, label))
    if isinstance(label, np.generic):
        label = label.item()
    return (
        label
        if isinstance(label, str | int | None) or (isinstance(label, float) and np.isfinite(label))
        else str(label)
    )


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None
