"""Spinscape's own HDF5 file, for a problem or for a result with its problem. docs/formats.md gives the layout."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import IO, Any

import numpy as np

from spinscape.energy import energies
from spinscape.errors import InputError
from spinscape.formats import tagged
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.checks import check_origin, checked_couplings, checked_terms, is_finite_number, require
from spinscape.formats.faults import quoted
from spinscape.formats.hdf import Hdf, is_hdf5, open_hdf
from spinscape.formats.hdf_writing import create_hdf
from spinscape.formats.source import Source
from spinscape.formats.text.json_text import parse_json
from spinscape.kernels.lanes import blocks_for
from spinscape.labels import Labels
from spinscape.model import Model
from spinscape.problem import Objective, Problem
from spinscape.result import TRACE_COLUMNS, Result
from spinscape.states import States

VERSION = 1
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
    fixed_sense = True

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
        with _create(stream) as file:
            _write_problem(file, problem)


def write_result(result: Result, stream: IO[bytes]) -> None:
    with _create(stream) as file:
        _write_problem(file, result.problem)
        trace = np.stack([result.trace[column] for column in TRACE_COLUMNS.names or ()], axis=1)
        arrays = {"states": result.lanes.words, "energies": result.energies, "trace": trace}
        _write_group(file.create_group("result"), arrays, {name: getattr(result, name) for name in _RESULT_FIELDS})


def read_result(source: Source) -> Result:
    with open_hdf(source) as hdf:
        problem = _read_problem(hdf, source)
        if "result" not in hdf:
            raise InputError("The file holds a problem but no result. Open it with load.")
        facts = _read_facts(hdf, source, "result", _RESULT_FIELDS)
        words = hdf.array("result/states", "u")
        scores, trace = (hdf.array(f"result/{name}", "f").astype(np.float64) for name in ("energies", "trace"))
    require(scores.ndim == 1 and len(scores) and (np.diff(scores) >= 0).all(), "the energies are not in order")
    model = problem.model
    require(words.shape == (blocks_for(len(scores)), model.size), "the states do not match the problem")
    require(trace.ndim == 2 and trace.shape[1] == len(TRACE_COLUMNS.names or ()), "the trace has the wrong shape")
    require({"wall", "compile"} <= facts["timing"].keys(), "the timing is incomplete")
    require(all(map(is_finite_number, facts["timing"].values())), "a timing is not a number")
    require(all(isinstance(sentence, str) for sentence in facts["explanation"]), "the explanation is not text")
    require(not facts["certified"] or facts["tolerance"] is not None, "a certificate has no tolerance")
    states = States(np.ascontiguousarray(words, np.uint64), len(scores))
    slack = 1e-9 * (model.largest_weight * model.nonzeros + abs(model.offset))
    require(np.allclose(energies(model, states), scores, rtol=0, atol=slack), "the energies are not the states'")
    records = np.ascontiguousarray(trace).view(TRACE_COLUMNS).reshape(-1)
    return Result(problem, states, scores, trace=records, **{name: facts[name] for name in _RESULT_FIELDS})


@contextmanager
def _create(stream: IO[bytes]) -> Iterator[Any]:
    # From HDF5 1.10 on, the file's own structures have checksums too.
    with create_hdf(stream, libver=("v110", "v110")) as file:
        file.attrs[_VERSION_ATTRIBUTE] = VERSION
        yield file


def _write_problem(file: Any, problem: Problem) -> None:
    model, stored = problem.model, problem.labels.stored
    arrays = {"linear": model.linear}
    arrays |= zip(
        ("couplings/starts", "couplings/neighbours", "couplings/weights"), model.couplings.arrays, strict=True
    )
    arrays |= zip(("terms/starts", "terms/sites", "terms/weights"), model.terms.arrays[:3], strict=True)
    if isinstance(stored, tuple):
        tagged.encode(stored, _refuse_label)
    facts = {name: getattr(problem, name) for name in _PROBLEM_FIELDS} | {
        "notes": tuple(problem.notes),
        "vartype": problem.vartype,
        "binary_terms": model.terms.binary,
        "offset": model.offset,
        "objective": asdict(problem.objective),
        "labels": {"start": stored.start, "step": stored.step} if isinstance(stored, range) else stored,
    }
    _write_group(file.create_group("problem"), arrays, facts)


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
    facts = _read_facts(hdf, source, "problem", _PROBLEM_FIELDS | fields)
    model = _read_model(hdf, facts)

    labels = facts["labels"]
    if isinstance(labels, dict):
        labels = range(labels["start"], labels["start"] + model.size * labels["step"], labels["step"])
    require(len(labels) == model.size and getattr(labels, "ndim", 1) == 1, "the labels do not match the variables")
    objective = Objective(**facts["objective"])
    figures = [objective.scale, objective.shift, facts["ground_energy"] or 0]
    require(all(map(is_finite_number, figures)) and objective.scale, "the objective or ground energy is not a number")
    require(all(isinstance(text, str) for text in (objective.name, *facts["notes"])), "a name or note is not text")
    require(all(isinstance(extra, np.ndarray) for extra in facts["extras"].values()), "an extra is not an array")
    if (planted := facts["planted_state"]) is not None:
        values = (0 if model.binary else -1, 1)
        require(planted.shape == (model.size,) and np.isin(planted, values).all(), "the planted state is not a state")
    check_origin(facts["origin"], source.limits)
    return Problem(model, Labels(labels), objective=objective, **{name: facts[name] for name in _PROBLEM_FIELDS})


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
