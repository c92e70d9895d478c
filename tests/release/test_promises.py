"""What a release offered still works, and what it stored still opens. Each folder here was recorded by one release."""

import json
import pickle
import shutil
from pathlib import Path

import dimod
import pytest

import spinscape as ss
from release import record
from spinscape import bench

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def assert_same(now, then, where=""):
    """Equal, but for the last digits of floats."""
    if isinstance(then, dict):
        assert now.keys() == then.keys(), where
        for key in then:
            assert_same(now[key], then[key], f"{where} {key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for ours, theirs in zip(now, then, strict=True):
            assert_same(ours, theirs, where)
    else:
        assert now == (pytest.approx(then, rel=1e-9, abs=1e-12) if isinstance(then, float) else then), where


def breaks(then, now):
    """The ways in which a call that fitted the old arguments could miss the new."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        if kind.startswith("VAR_"):
            if kind not in [new_kind for _, new_kind, _ in now]:
                yield f"*{name} is gone"
        elif name not in by_name:
            yield f"{name} is gone"
        elif kind in POSITIONAL and by_name[name][:2] not in [(place, kind), (place, "POSITIONAL_OR_KEYWORD")]:
            yield f"{name} has moved"
        elif default is not None and by_name[name][2] != default:
            yield f"{name} has another default"
    known = [name for name, _, _ in then]
    for name, kind, default in now:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def test_a_release_is_recorded():
    assert RELEASES


def test_breaks_are_noticed():
    then = record.arguments(lambda a, b=1, *, c=2, **rest: None)
    assert not list(breaks(then, record.arguments(lambda a, b=1, d=0, *, c=2, **rest: None)))
    found = list(breaks(then, record.arguments(lambda b, a, *, c=3, d: None)))
    assert found == ["a has moved", "b has moved", "c has another default", "*rest is gone", "d is new and required"]


@every_release
def test_names_and_arguments(release):
    then, now = recorded(release, "names"), record.public_names()
    assert then.keys() - now.keys() == set()
    faults = {name: list(breaks(taken, now[name] or [])) for name, taken in then.items() if taken is not None}
    assert {name: found for name, found in faults.items() if found} == {}


@every_release
def test_options(release):
    now = record.registered_options()
    for owner, options in recorded(release, "options").items():
        assert options.keys() <= now[owner].keys(), owner
        for name, then in options.items():
            option, (low, high) = now[owner][name], then["bounds"]
            assert option["default"] == then["default"], (owner, name)
            assert set(then["choices"]) <= set(option["choices"]), (owner, name)
            assert option["bounds"][0] is None or (low is not None and option["bounds"][0] <= low), (owner, name)
            assert option["bounds"][1] is None or (high is not None and option["bounds"][1] >= high), (owner, name)


@every_release
def test_flags(release):
    now = record.flags()
    for command, flags in recorded(release, "flags").items():
        assert flags.items() <= now[command].items(), command


@every_release
def test_a_family_size_and_seed_give_the_same_instance(release):
    for family, size, seed, options, facts in recorded(release, "instances").values():
        assert_same(record.problem_facts(ss.generate(family, size, seed, **options)), facts, f"{family} {options}")


@every_release
@pytest.mark.parametrize("suffix", ["h5", "pickle"])
def test_problems_and_results_open_whole_and_are_of_use(release, suffix, tmp_path):
    stored = recorded(release, "stored")
    del stored["sweep"]
    for name, facts in stored.items():
        path, load = release / f"{name}.{suffix}", ss.load if name.startswith("problem") else ss.load_result
        opened = load(path) if suffix == "h5" else pickle.loads(path.read_bytes())
        assert_same(record.stored_facts(opened), facts, name)
        assert opened._repr_html_().startswith("<table")
        opened.save(tmp_path / "again.h5")
        assert_same(record.stored_facts(load(tmp_path / "again.h5")), facts, name)
        assert_same(record.stored_facts(pickle.loads(pickle.dumps(opened))), facts, name)
    assert ss.solve(opened.problem, method="tabu", initial_states=opened, seed=1).energy <= opened.energy


@every_release
def test_other_pickles_open(release):
    others = pickle.loads((release / "others.pickle").read_bytes())
    sampleset = others["sampler"].sample(dimod.BinaryQuadraticModel({"a": 1}, {}, 0, "SPIN"))
    assert (sampleset.first.energy, sampleset.record.num_occurrences.sum()) == (-1, 3)
    assert isinstance(others["error"], ss.InputError)
    assert others["gap"] == recorded(release, "stored")["result-cubic"]["gap"]
    assert_same(record.sweep_facts(others["sweep"]), recorded(release, "stored")["sweep"])


@every_release
def test_a_benchmark_store_opens(release, tmp_path):
    copy = shutil.copy(release / "sweep.sqlite", tmp_path)
    assert_same(record.sweep_facts(bench.load_results(copy)), recorded(release, "stored")["sweep"])
