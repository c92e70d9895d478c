"""`spinscape bench`."""

import json
import math
import shlex
from typing import Any

import click

import spinscape as ss
from spinscape import bench
from spinscape.bench.grid import parse_options, parse_value
from spinscape.bench.plan import SCALES
from spinscape.errors import unknown_name
from spinscape_app.cli._files import check_outputs
from spinscape_app.cli._flags import ChoosingCommand, flag
from spinscape_app.cli._output import echo, echo_facts, printable

_SOME_FAILED, _STOPPED = 1, 130
_SHOWN = {"gap_percent": "gap %", "gap_kind": "kind", "seconds": "solver s", "job_seconds": "job s"}
_SHOWN |= {"wall_seconds": "wall s", "tts": "TTS s", "runs": "runs", "failed": "failed"}


@click.command("bench", cls=ChoosingCommand, kinds=ss.FAMILIES, noun="Family")
@click.argument("name", required=False)
@click.argument("sizes", nargs=-1)
@click.option("--list", "listing", is_flag=True, help="List the presets.")
@click.option("--full", is_flag=True, help="A preset's full size, which takes hours.")
@click.option("--solver", "solvers", multiple=True, metavar="SPEC", help='Such as "sa num_sweeps=100". Repeatable.')
@click.option("--instances", type=int, metavar="N", help="Instances of each size. [default: 3]")
@click.option("--repeats", type=int, metavar="N", help="Runs of each solver on each instance. [default: 3]")
@click.option("--time-limit", type=float, metavar="S", help="Seconds a run.")
@click.option("--reference", metavar="SPEC", help="One more run an instance, to measure against; or iterated.")
@click.option("--seed", type=int, metavar="N", help="The first instance's seed. [default: 0]")
@click.option("--scale", metavar="own|paper", help="paper: take gaps without the energy's constant term.")
@click.option("--within", type=float, default=0.0, metavar="PERCENT", help="The gap at which a run counts as solved.")
@click.option("--store", metavar="FILE", help="Where cells are kept. [default: NAME.sqlite]")
@click.option("--retry-failed", is_flag=True, help="Run the cells that failed before once more.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option("--csv", "summary_csv", metavar="FILE", help="Export one row a size and solver.")
@click.option("--cells-csv", metavar="FILE", help="Export one row a run.")
@click.option("--report", metavar="FILE", help="Write a standalone HTML report.")
@click.option("--overlay", metavar="CSV", help="Other figures to draw in the report.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
def command(
    name: str | None,
    sizes: tuple[str, ...],
    listing: bool,
    within: float,
    store: str | None,
    retry_failed: bool,
    scheduler: str | None,
    summary_csv: str | None,
    cells_csv: str | None,
    report: str | None,
    overlay: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Compare solvers over sizes, instances and repeats.

    NAME is a preset, or a family followed by its SIZES. A family's option may be a list, as in --p2 0.2,0.8. Each
    finished cell is stored at once, and the same command carries on where it was stopped. Without NAME, the store is
    only summarised and exported.
    """
    if listing:
        echo_facts(bench.PRESETS.items())
        return
    sweep = _sweep(name, sizes, flags)
    if sweep is None and store is None:
        raise ss.InputError("Name a preset (see --list), a family and its sizes, or a --store to export.")
    store = store or f"{name}{'-full' * flags['full']}.sqlite"
    if not 0 <= within < math.inf:
        raise ss.InputError(f"--within must be a number, at least 0, not {within}.")
    if overlay and not report:
        raise ss.InputError("An overlay is drawn in the report. Add --report FILE.")
    check_outputs([summary_csv, cells_csv, report], [store, overlay])
    other = bench.load_overlay(overlay) if overlay else None
    if other and flags["scale"] not in (None, other.scale):
        raise ss.InputError(f"The gaps in {other.name} are on the scale {other.scale!r}. Leave out --scale.")

    if sweep is None:
        results = bench.load_results(store)
    else:
        results = bench.run(sweep, store, client=scheduler, retry_failed=retry_failed)
    scale = flags["scale"] or (other.scale if other else results.scale)
    if summary_csv:
        results.to_csv(summary_csv, scale=scale, within_percent=within)
    if cells_csv:
        results.to_csv(cells_csv, cells=True, scale=scale)
    if report:
        from spinscape_app.plots.report import benchmark_report

        benchmark_report(results, report, overlay=other, scale=scale, within_percent=within)
    _print_summary(results, scale, within, as_json)
    _conclude(results, store, ran=sweep is not None)


def _sweep(name: str | None, sizes: tuple[str, ...], flags: dict[str, Any]) -> bench.Sweep | None:
    given = {key: value for key, value in flags.items() if value is not None and value != ()}
    full = given.pop("full")
    if name is None:
        if full or given.keys() - {"scale"}:
            raise ss.InputError("Name the preset or the family that these options are for.")
        return None
    plan: dict[str, Any] = {
        key: given.pop(key) for key in ("instances", "repeats", "time_limit", "seed", "scale") if key in given
    }
    if "solvers" in given:
        plan["solvers"] = [_solver(spec) for spec in given.pop("solvers")]
    if "reference" in given:
        plan["reference"] = _solver(given.pop("reference"))
    if name in bench.PRESETS:
        if sizes or given:
            raise ss.InputError(f"The preset {name} has its own sizes and family options.")
        return bench.preset(name, full, **plan)
    if name.lower() not in ss.FAMILIES:
        raise ss.InputError(unknown_name("preset or family", name, [*bench.PRESETS, *ss.FAMILIES]))
    family = ss.FAMILIES.find(name)
    if full or not sizes:
        raise ss.InputError(f"Give the sizes of {family.key} ({family.size_help}). Only a preset takes --full.")
    for option in given.keys() - family.declared().keys():
        raise ss.InputError(f"{flag(option)} is not an option of {family.key}.")
    options = {option: _values(str(text)) for option, text in given.items()}
    return bench.Sweep(bench.cases(name, _values(",".join(sizes)), **options), **plan)


def _values(text: str) -> list[Any]:
    return [parse_value(word) for word in text.replace(",", " ").split()]


def _solver(spec: str) -> bench.Solver:
    """From a name and its options, as in `sb variant=discrete label="discrete SB"`."""
    try:
        name, *words = shlex.split(spec)
    except ValueError:
        raise ss.InputError(f"A solver is a name and options, as in 'sa num_sweeps=100', not {spec!r}.") from None
    options: dict[str, Any] = {}
    for word in words:
        options |= {"label": word.partition("=")[2]} if word.startswith("label=") else parse_options(word)
    if name == "iterated":
        return bench.IteratedReference(**options)
    if name.lower() in ss.METHODS:
        return bench.Solver(name, **options)
    from spinscape_app.session.sweep_peers import PeerSolver

    return PeerSolver(name, **options)


def _print_summary(results: bench.Results, scale: str, within: float, as_json: bool) -> None:
    table = results.summary(scale, within)
    if as_json:
        points = json.loads(table.to_json(orient="records", double_precision=15))
        click.echo(json.dumps({"title": results.title, "pending": results.num_pending, "points": points}))
        return
    echo(f"{results.title}. Means over instances and repeats; gaps on {SCALES[scale]}.")
    shown = table[["family", "size", "options", "solver", *_SHOWN]].rename(columns=_SHOWN)
    shown["solver"] = shown["solver"].map(printable)
    for line in shown.to_string(index=False, na_rep="-", float_format="{:.3g}".format).splitlines() * bool(len(shown)):
        echo(line)


def _conclude(results: bench.Results, store: str, ran: bool) -> None:
    errors = dict.fromkeys((record.solver, record.error) for record in results.records if record.error)
    for solver, error in errors:
        echo(f"{solver} failed: {error}", err=True)
    echo(f"{store} holds {len(results.records):,} cells, {results.num_failed:,} of them failed.", err=True)
    if results.num_pending:
        echo(f"Stopped with {results.num_pending:,} cells to go. The same command carries on.", err=True)
        raise click.exceptions.Exit(_STOPPED)
    if ran and results.num_failed:
        raise click.exceptions.Exit(_SOME_FAILED)
