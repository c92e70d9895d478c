"""Spinscape's own HDF5 file, for a problem or for a result with its problem. docs/formats.md gives the layout."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import IO, Any

import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.energy import energies
from spinscape.errors import InputError
from spinscape.formats import tagged
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.checks import check_origin, checked_couplings, checked_terms, is_finite_number, require
from spinscape.formats.faults import quoted
from spinscape.formats.hdf import Hdf, is_hdf5, open_hdf
from spinscape.formats.hdf_writing import create_hdf
from spinscape.formats.source import Source
from spinscape.formats.stored_constraints import constraint_arrays, read_constrained
from spinscape.formats.text.json_text import parse_json
from spinscape.kernels.lanes import blocks_for
from spinscape.labels import Labels
from spinscape.model import Model
from spinscape.problem import Objective, Problem
from spinscape.result import TRACE_COLUMNS, Result
from spinscape.runtime.constrained import scores_of
from spinscape.states import States

VERSION = 2
"""Only a file with constraints or integers has it. A reader of version 1 would skip them, and so has to refuse it."""
_VERSION_ATTRIBUTE = "spinscape_format_version"
_CHUNK_ITEMS = 1 << 18
_MAYBE_NUMBER = (float, int, type(None))
# The fields that are stored as JSON, with the types that they may have.
_PROBLEM_FIELDS: dict[str, Any] = {
    "name": str,
    "ground_energy": _MAYBE_NUMBER,
    "planted_state": (np.ndarray, type(None)),
    "origin": dict,
    "notes": tuple,
    "extras": dict,
}
_RESULT_FIELDS: dict[str, Any] = {
    "method": str,
    "backend": str,
    "settings": dict,
    "timing": dict,
    "updates": int,
    "stop_reason": str,
    "explanation": tuple,
    "lower_bound": _MAYBE_NUMBER,
    "certified": bool,
    "tolerance": _MAYBE_NUMBER,
    "details": dict,
    "reference_energy": _MAYBE_NUMBER,
}


@FORMATS.register
class Native(Format):
    """Everything about a problem or a result, with a format version."""

    key, title, rank = "spinscape", "Spinscape HDF5", 0
    suffixes = (".h5",)
    fixed_sense = holds_constraints = True

    @classmethod
    def recognises(cls, source: Source) -> bool:
        if not is_hdf5(source):
            return False
        with open_hdf(source) as hdf:
            return _VERSION_ATTRIBUTE in hdf.file.attrs

    def read(self, source: Source) -> Problem:
        with open_hdf(source) as hdf:
            return _read_problem(hdf, source)

    def fit(self, problem: Problem) -> Problem:
        return problem

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        with _create(stream, problem) as file:
            _write_problem(file, problem)


def write_result(result: Result, stream: IO[bytes]) -> None:
    with _create(stream, result.problem) as file:
        _write_problem(file, result.problem)
        trace = np.stack([result.trace[column] for column in TRACE_COLUMNS.names or ()], axis=1)
        arrays = {"states": result.lanes.words, "energies": result.energies, "trace": trace}
        facts = {name: getattr(result, name) for name in _result_fields(result.problem)}
        _write_group(file.create_group("result"), arrays, facts)


def read_result(source: Source) -> Result:
    with open_hdf(source) as hdf:
        problem = _read_problem(hdf, source)
        if "result" not in hdf:
            raise InputError("The file holds a problem but no result. Open it with load.")
        facts = _read_facts(hdf, source, "result", _result_fields(problem))
        words = hdf.array("result/states", "u")
        scores, trace = (hdf.array(f"result/{name}", "f").astype(np.float64) for name in ("energies", "trace"))
    require(scores.ndim == 1 and len(scores), "the energies are not a vector")
    width = problem.constrained_model.num_digits if problem.is_constrained else problem.model.size
    require(words.shape == (blocks_for(len(scores)), width), "the states do not match the problem")
    require(trace.ndim == 2 and trace.shape[1] == len(TRACE_COLUMNS.names or ()), "the trace has the wrong shape")
    require({"wall", "compile"} <= facts["timing"].keys(), "the timing is incomplete")
    require(all(map(is_finite_number, facts["timing"].values())), "a timing is not a number")
    require(all(isinstance(sentence, str) for sentence in facts["explanation"]), "the explanation is not text")
    require(not facts["certified"] or facts["tolerance"] is not None, "a certificate has no tolerance")
    states = States(np.ascontiguousarray(words, np.uint64), len(scores))
    feasible = _checked_feasibility(problem, states, scores)
    require(feasible or not facts["certified"], "a state that breaks a constraint is certified")
    require(not (feasible and facts.get("proved_infeasible")), "a feasible problem is said to be infeasible")
    records = np.ascontiguousarray(trace).view(TRACE_COLUMNS).reshape(-1)
    return Result(problem, states, scores, trace=records, **{name: facts[name] for name in _result_fields(problem)})


def _result_fields(problem: Problem) -> dict[str, Any]:
    return _RESULT_FIELDS | ({"proved_infeasible": bool} if problem.is_constrained else {})


def _checked_feasibility(problem: Problem, states: States, stored: np.ndarray) -> bool:
    """Whether the first state is feasible, once it is seen that the energies are the states' and the best is first."""
    model = problem.polynomial
    if problem.is_constrained:
        found, violations, _ = scores_of(problem.constrained_model, states)
        feasible, relative = violations == 0, 1e-9
    else:
        found, feasible, relative = energies(model, states), np.ones(len(stored), bool), 0.0
    in_order = feasible[: feasible.sum()].all() and (np.diff(stored[feasible]) >= 0).all()
    require(in_order, "the energies are not in order")
    slack = 1e-9 * (model.largest_weight * model.nonzeros + abs(model.offset))
    require(np.allclose(found, stored, rtol=relative, atol=slack), "the energies are not the states'")
    return bool(feasible[0])


@contextmanager
def _create(stream: IO[bytes], problem: Problem) -> Iterator[Any]:
    # From HDF5 1.10 on, the file's own structures have checksums too.
    with create_hdf(stream, libver=("v110", "v110")) as file:
        file.attrs[_VERSION_ATTRIBUTE] = VERSION if problem.is_constrained else 1
        yield file


def _write_problem(file: Any, problem: Problem) -> None:
    model = problem.polynomial
    arrays = {"linear": model.linear}
    arrays |= zip(
        ("couplings/starts", "couplings/neighbours", "couplings/weights"), model.couplings.arrays, strict=True
    )
    arrays |= zip(("terms/starts", "terms/sites", "terms/weights"), model.terms.arrays[:3], strict=True)
    facts = {name: getattr(problem, name) for name in _PROBLEM_FIELDS} | {
        "notes": tuple(problem.notes),
        "vartype": "BINARY" if model.binary else "SPIN",
        "binary_terms": model.terms.binary,
        "offset": model.offset,
        "objective": asdict(problem.objective),
        "labels": _stored_labels(problem.labels),
    }
    if problem.is_constrained:
        arrays |= constraint_arrays(problem.constrained_model)
        facts["constraint_names"] = _stored_labels(Labels(problem.constraint_names))
    _write_group(file.create_group("problem"), arrays, facts)


def _stored_labels(labels: Labels) -> Any:
    stored = labels.stored
    if isinstance(stored, tuple):
        tagged.encode(stored, _refuse_label)
    return {"start": stored.start, "step": stored.step} if isinstance(stored, range) else stored


def _read_labels(stored: Any, count: int, what: str) -> Labels:
    if isinstance(stored, dict):
        stored = range(stored["start"], stored["start"] + count * stored["step"], stored["step"])
    require(len(stored) == count and getattr(stored, "ndim", 1) == 1, f"the labels do not match the {what}")
    return Labels(stored)


def _refuse_label(label: Any) -> None:
    raise InputError(f"The label {quoted(label)} cannot be stored. Use numbers, text, bytes, or tuples of them.")


def _write_group(group: Any, arrays: dict[str, np.ndarray], facts: dict[str, Any]) -> None:
    def set_aside(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            arrays[name := f"arrays/{len(arrays)}"] = value
            return {"$array": f"{group.name}/{name}"}
        # Such as an object among another sampler's options, which is worth less than the run.
        return tagged.encode(value.tolist(), set_aside) if isinstance(value, np.ndarray) else repr(value)

    arrays["facts"] = np.frombuffer(json.dumps(tagged.encode(facts, set_aside)).encode(), np.uint8)
    for name, array in arrays.items():
        # Only a chunked dataset can have a checksum, and only one with content can be chunked.
        chunks = (min(len(array), _CHUNK_ITEMS),) if array.ndim == 1 else True
        group.create_dataset(name, data=array, **({"chunks": chunks, "fletcher32": True} if array.size > 1 else {}))


def _read_facts(hdf: Hdf, source: Source, group: str, fields: dict[str, Any]) -> dict[str, Any]:
    text = hdf.array(f"{group}/facts", "u").tobytes().decode()
    facts = parse_json(text, source.limits, object_hook=tagged.decoder(hdf.array))
    require(isinstance(facts, dict), f"the {group}'s facts are not a JSON object")
    for name, types in fields.items():
        require(name in facts and isinstance(facts[name], types), f"the {group}'s {name} is missing or of a wrong type")
    return facts


def _read_problem(hdf: Hdf, source: Source) -> Problem:
    version = hdf.file.attrs.get(_VERSION_ATTRIBUTE)
    if version is None:
        raise InputError("The file is HDF5, but was not written by Spinscape.")
    require(isinstance(version, np.integer) and version >= 1, "the format version is not a whole number")
    if version > VERSION:
        raise InputError(
            f"The file has format version {version}, but this Spinscape reads up to {VERSION}. Upgrade it."
        )
    fields = {
        "vartype": str,
        "binary_terms": bool,
        "offset": float,
        "objective": dict,
        "labels": dict | tuple | np.ndarray,
    }
    constrained = "problem/constraints" in hdf
    require(constrained == (version > 1), "the constraints and the format version disagree")
    if constrained:
        fields["constraint_names"] = fields["labels"]
    facts = _read_facts(hdf, source, "problem", _PROBLEM_FIELDS | fields)
    model: Any = _read_model(hdf, facts)
    kept = {name: facts[name] for name in _PROBLEM_FIELDS}
    if constrained:
        model = read_constrained(hdf, model)
        kept["constraint_names"] = _read_labels(facts["constraint_names"], len(model.rows), "constraints")
    labels = _read_labels(facts["labels"], model.size, "variables")
    objective = Objective(**facts["objective"])
    figures = [objective.scale, objective.shift, facts["ground_energy"] or 0]
    require(all(map(is_finite_number, figures)) and objective.scale, "the objective or ground energy is not a number")
    require(all(isinstance(text, str) for text in (objective.name, *facts["notes"])), "a name or note is not text")
    require(all(isinstance(extra, np.ndarray) for extra in facts["extras"].values()), "an extra is not an array")
    if (planted := facts["planted_state"]) is not None:
        require(planted.shape == (model.size,) and _is_state(model, planted), "the planted state is not a state")
    check_origin(facts["origin"], source.limits)
    return Problem(model, labels, objective=objective, **kept)


def _is_state(model: Model | ConstrainedModel, values: np.ndarray) -> bool:
    if isinstance(model, ConstrainedModel):
        return np.array_equal(model.values(model.digits(values)), values)
    return bool(np.isin(values, (0 if model.binary else -1, 1)).all())


def _read_model(hdf: Hdf, facts: dict[str, Any]) -> Model:
    def rows(group: str, members: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        path = f"problem/{group}"
        return hdf.array(f"{path}/starts", "i"), hdf.array(f"{path}/{members}", "i"), hdf.array(f"{path}/weights", "f")

    linear = hdf.array("problem/linear", "f")
    require(linear.ndim == 1, "the linear terms are not a vector")
    require(facts["vartype"] in ("SPIN", "BINARY"), "the variable type is unknown")
    couplings = checked_couplings(len(linear), *rows("couplings", "neighbours"))
    terms = checked_terms(len(linear), *rows("terms", "sites"), facts["binary_terms"])
    return Model(linear, couplings, terms, facts["offset"], facts["vartype"] == "BINARY")
