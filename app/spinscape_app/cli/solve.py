"""`spinscape solve`."""

import json
from typing import Any

import click

import spinscape as ss
from spinscape.driver import SolveOptions
from spinscape.formats import export
from spinscape.formats.writing import result_format
from spinscape.summary import infeasibility_text, problem_facts, result_facts
from spinscape_app.cli._files import check_outputs, read_problem, reading_flags
from spinscape_app.cli._flags import ChoosingCommand, declared_flags, take, take_chosen
from spinscape_app.cli._output import echo, echo_facts, progress_bar

# Up to these numbers of variables, the best state is printed unasked.
_SHOWN_AS_TEXT = 64
_SHOWN_AS_JSON = 100_000
_NONE_FEASIBLE = 3


@click.command("solve", cls=ChoosingCommand, kinds=ss.METHODS, noun="Method")
@click.argument("file")
@click.option("--method", default="auto", metavar="NAME", help="One of the methods below. [default: auto]")
@declared_flags(SolveOptions)
@click.option("--target-value", type=float, metavar="X", help="As --target, but in the problem's terms, such as a cut.")
@click.option("--initial-states", metavar="RUN.h5", help="Start from the states of a saved result.")
@click.option("--scheduler", metavar="ADDRESS", help="Spread the replicas over the Dask cluster with this scheduler.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--sample/--no-sample", default=None, help="Print the best state. Default: if it is small.")
@click.option("-o", "--output", metavar="OUT", help="Save the result as .h5, or export its states as .csv or .json.")
@reading_flags
def command(
    file: str,
    method: str,
    target_value: float | None,
    initial_states: str | None,
    scheduler: str | None,
    as_json: bool,
    sample: bool | None,
    output: str | None,
    **flags: Any,
) -> None:
    """Solve the problem in a file.

    FILE may be - for standard input. Ctrl-C ends the search and gives the best state so far. The exit status is 3 if
    that state breaks a constraint.
    """
    options = take(flags, SolveOptions) | take_chosen(flags, ss.METHODS, ss.METHODS.find(method))
    if target_value is not None and "target" in options:
        raise ss.InputError("Give --target or --target-value, not both.")
    if output is not None:
        result_format(output)
    check_outputs([output], [file, initial_states])
    problem = read_problem(file, flags)
    if target_value is not None:
        options["target"] = problem.objective.energy(target_value)
    if initial_states is not None:
        options["initial_states"] = ss.load_result(initial_states)

    with progress_bar(problem.objective.name) as on_progress:
        result = ss.solve(problem, method=method, on_progress=on_progress, client=scheduler, **options)

    if sample is None:
        sample = problem.num_variables <= (_SHOWN_AS_JSON if as_json else _SHOWN_AS_TEXT)
    # The run is kept if either the disk or the reader of the output is still there.
    try:
        if output is not None:
            result.save(output)
    finally:
        (_print_json if as_json else _print_text)(result, sample)
    if output is not None and not as_json:
        echo(f"Wrote {output}.")
    if problem.is_constrained and not result.feasible:
        echo(infeasibility_text(result), err=True)
        raise click.exceptions.Exit(_NONE_FEASIBLE)


def _print_json(result: ss.Result, with_sample: bool) -> None:
    facts = export.summary(result)
    if answer := _answer(result):
        facts["answer"] = answer.summary
    click.echo(json.dumps(facts | ({"sample": export.best_sample(result)} if with_sample else {})))


def _print_text(result: ss.Result, with_sample: bool) -> None:
    problem = result.problem
    facts = [("Problem", problem.name), *problem_facts(problem), *result_facts(result)]
    facts.append(("Seed", str(result.settings["seed"])))
    if answer := _answer(result):
        facts.append(("Answer", answer.summary))
    if with_sample:
        facts.append(("Sample", " ".join(f"{label}={value}" for label, value in export.best_sample(result).items())))
    echo_facts(facts)


def _answer(result: ss.Result) -> "ss.applications.Answer | None":
    return ss.applications.decode(result.problem, result.state()) if "application" in result.problem.origin else None
