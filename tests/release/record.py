"""Records what a release offers and stores, for the tests beside it to hold every later one to.

At a release, run `python tests/release/record.py tests/release/NAME`. A folder that exists is never written again.
"""

import dataclasses
import importlib
import inspect
import json
import pickle
import sys
from pathlib import Path

import click
import dimod
import numpy as np
import param

import spinscape as ss
from spinscape import bench
from spinscape_app.cli import main

PUBLIC_MODULES = [
    "spinscape",
    "spinscape.analysis",
    "spinscape.applications",
    "spinscape.bench",
    "spinscape.formats",
    "spinscape_app",
    "spinscape_app.plots",
]
PLAIN = (type(None), bool, int, float, str)


def arguments(function):
    """[name, kind, default] for each. A default is its repr, "?" if it is no plain value, or None if there is none."""
    described = []
    for argument in inspect.signature(function).parameters.values():
        default = repr(argument.default) if isinstance(argument.default, PLAIN) else "?"
        described.append([argument.name, argument.kind.name, None if argument.default is argument.empty else default])
    return described


def members(kind):
    """The public members that our own classes define, with the arguments of the methods among them."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("spinscape")]
    names = {name for base in ours for name in vars(base) if name == "__init__" or not name.startswith("_")}
    found = {name: None for base in ours for name in vars(base).get("__annotations__", {}) if name[0] != "_"}
    for name in names - {"name", "param"}:
        member = inspect.getattr_static(kind, name)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        found[name] = arguments(getattr(kind, name)) if is_method else None
    return found


def public_names():
    """Every public name and member, with its arguments if it is called."""
    names = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = arguments(thing) if inspect.isfunction(thing) else None
            if inspect.isclass(thing):
                names |= {f"{path}.{member}": taken for member, taken in members(thing).items()}
    return names


def registered_options():
    """The default, the choices and the bounds of every option of every family, method and format."""
    options = {}
    for group, registry in {"family": ss.FAMILIES, "method": ss.METHODS, "format": ss.FORMATS}.items():
        for key, kind in registry.items():
            options[f"{group} {key}"] = {
                name: {
                    "default": option.default,
                    "choices": list(option.objects) if isinstance(option, param.Selector) else [],
                    "bounds": list(getattr(option, "bounds", None) or (None, None)),
                }
                for name, option in kind.declared().items()
            }
    return options


def flags():
    """For each command, the spellings of its flags and whether each takes a value."""
    context, found = click.Context(main), {}
    for name in main.list_commands(context):
        options = [option for option in main.get_command(context, name).params if isinstance(option, click.Option)]
        found[name] = {flag: not option.is_flag for option in options for flag in option.opts + option.secondary_opts}
    return found


def problem_facts(problem):
    """Enough to tell it from any other problem: its shape, its names, and the energies of some fixed states."""
    sites = np.arange(1, problem.num_variables + 1)
    bits = np.array([(sites * sites * step + sites // 3) % 11 < 5 for step in (1, 2, 3, 5)], np.int8)
    return {
        "name": problem.name,
        "vartype": problem.vartype,
        "labels": [repr(label) for label in problem.labels[:8]],
        "shape": [problem.num_variables, problem.num_couplings, problem.num_higher_order_terms],
        "objective": list(dataclasses.astuple(problem.objective)),
        "ground_energy": problem.ground_energy,
        "energies": problem.energies(bits if problem.vartype == "BINARY" else 2 * bits - 1).tolist(),
    }


def stored_facts(stored):
    """What a stored problem or result has to give back."""
    if isinstance(stored, ss.Problem):
        planted = None if stored.planted_state is None else stored.planted_state.tolist()
        extras = {name: values.tolist() for name, values in stored.extras.items()}
        # Loading adds the file's own name and format, to the origin and as a note.
        origin = {key: value for key, value in stored.origin.items() if key not in ("file", "format")}
        notes = [note for note in stored.notes if not note.startswith("Read ")]
        whole = {"origin": origin, "notes": notes, "planted": planted, "extras": extras}
        return problem_facts(stored) | whole
    plain = ["method", "backend", "updates", "stop_reason", "lower_bound", "certified", "tolerance", "value", "gap"]
    return {name: getattr(stored, name) for name in plain} | {
        "problem": stored_facts(stored.problem),
        "states": ["".join(map(str, (state > 0).astype(int))) for state in stored.states],
        "energies": stored.energies.tolist(),
        "sample": [[repr(label), value] for label, value in stored.sample.items()],
        "occurrences": stored.sampleset.record.num_occurrences.tolist(),
        "settings": dict(stored.settings),
        "timing": dict(stored.timing),
        "trace": stored.trace["energy"].tolist(),
        "explanation": list(stored.explanation),
        "details": sorted(stored.details),
    }


def sweep_facts(results):
    columns = ["family", "size", "options", "solver", "gap_percent", "gap_kind", "seconds"]
    return results.summary()[columns].to_numpy().tolist()


def _instances():
    """Each family in two sizes, and with each of its other choices."""
    for key, family in ss.FAMILIES.items():
        small = family.size_step * -(-max(family.smallest_size, 4) // family.size_step)
        yield key, small + 2 * family.size_step, 11, {}
        yield key, small, 0, {}
        for name, option in registered_options()[f"family {key}"].items():
            yield from ((key, small, 3, {name: choice}) for choice in option["choices"] if choice != option["default"])


def _things_to_store():
    labelled = dimod.BinaryQuadraticModel({"a": 1, ("b", 2): -0.1, 7: 0.5}, {("a", 7): -2}, 1.5, "BINARY")
    problems = {
        "labelled": ss.Problem.from_dimod(labelled),
        "planted": ss.generate("tile", 4, seed=1),
        "cubic": ss.generate("3r3x", 12, seed=1),
        "reduced": ss.generate("3r3x", 8, seed=1).to_quadratic(),
        "cut": ss.applications.max_cut([("x", "y", 2), ("y", "z", 1), ("x", "z", 1)]),
        "tour": ss.applications.travelling_salesman([(0, 0), (0, 3), (4, 3), (4, 0)]),
    }
    methods = dict(zip(problems, ["brute", "tropical", "sa", "sb", "auto", "tabu"], strict=True))
    results = {name: ss.solve(problems[name], method=method, num_reads=5, seed=1) for name, method in methods.items()}
    results["cubic"] = results["cubic"].against(-12.0)
    return {f"problem-{name}": problem for name, problem in problems.items()} | {
        f"result-{name}": result for name, result in results.items()
    }


def record(folder):
    folder.mkdir()
    stored = _things_to_store()
    # Taking the facts first fills each result's cached sample and sample set, which then go into its pickle.
    facts = {name: stored_facts(thing) for name, thing in stored.items()}
    for name, thing in stored.items():
        thing.save(folder / f"{name}.h5")
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing))
    sweep = bench.Sweep(bench.cases("tile", [4, 6], p2=0.8), ["sa", bench.Solver("sb", num_sweeps=20)], instances=2)
    results = bench.run(sweep, folder / "sweep.sqlite", progress=False)
    others = {
        "sampler": ss.Sampler("sa", num_reads=3),
        "error": ss.InputError("cause"),
        "gap": stored["result-cubic"].gap,
        "sweep": results,
    }
    (folder / "others.pickle").write_bytes(pickle.dumps(others))
    instances = [[*recipe, problem_facts(ss.generate(*recipe[:3], **recipe[3]))] for recipe in _instances()]
    records = {
        "names": public_names(),
        "options": registered_options(),
        "flags": flags(),
        "instances": dict(enumerate(instances)),
        "stored": facts | {"sweep": sweep_facts(results)},
    }
    for name, entries in records.items():
        lines = [f"{json.dumps(str(key))}: {json.dumps(value)}" for key, value in sorted(entries.items())]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
