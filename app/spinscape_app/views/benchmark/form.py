"""The controls that describe a sweep, and the caps that it must fit."""

import itertools
import math
import re
from collections.abc import Mapping
from typing import Any

import panel_material_ui as pmui

from spinscape import FAMILIES, METHODS, InputError, bench
from spinscape.bench.grid import HARDNESS_OPTIONS, options_text, parse_value
from spinscape.driver import DEFAULT_REPLICAS
from spinscape.errors import unknown_name
from spinscape.options import whole_number
from spinscape_app.plots.chart import LOOKS
from spinscape_app.plots.comparison import series_name
from spinscape_app.session.caps import current_caps
from spinscape_app.session.peers import PEERS
from spinscape_app.session.store import Store
from spinscape_app.session.sweep_peers import PeerSolver
from spinscape_app.ui import components, forms
from spinscape_app.ui.browser import CodeBox
from spinscape_app.views.benchmark.script import preset_script, sweep_script

_OWN = "own"
_MOST_CELLS = 10_000
_MOST_SOLVERS = 24
_HARDNESS_VALUES = {"p2": "0.2, 0.5, 0.8", "alpha": "0.2, 0.5, 1"}
_REFERENCES = {"Best of all runs": "", "Iterated, as in the paper": "iterated", "Exact, if within 10 s": "exact"}


class SweepForm:
    def __init__(self, store: Store) -> None:
        self._store = store
        regimes = {"Your own sweep": _OWN} | {f"Paper: {title}": name for name, title in bench.PRESETS.items()}
        self._regime = forms.select("Benchmark", options=regimes)
        self._full = forms.select("Extent", options={"Quick: under a minute": False, "Full: hours": True})
        self._contents = components.html()
        families = {family.title: key for key, family in FAMILIES.items()}
        self._family = forms.select("Sweep family", options=families, value="tile")
        self._sizes, self._options = forms.text_field("Sizes"), forms.text_field("Family options")
        solvers = [*METHODS, *(key for key, peer in PEERS.items() if peer.available())]
        shape = {"sizing_mode": "stretch_width", "margin": 0, "visual_size": "small"}
        self._solvers = pmui.MultiChoice(label="Solvers", options=solvers, value=["auto", "sa", "sb"], **shape)
        self._instances, self._repeats = forms.text_field("Instances", value=2), forms.text_field("Repeats", value=2)
        self._seconds = forms.text_field("Seconds a run", "Empty: each solver's own budget.")
        self._reference = forms.select("Reference", "Where no optimum is planted.", options=_REFERENCES)
        self._seed = forms.text_field("Seed", "Of the first instance. The runs' seeds follow from it.", value=0)
        self._solver_fields: dict[str, pmui.TextInput] = {}
        self._solver_options = forms.stack()
        self._code = CodeBox(label="Copy", sizing_mode="stretch_width", height=200, margin=0)
        self._fields = {
            "benchmark": self._regime,
            "full": self._full,
            "family": self._family,
            "sizes": self._sizes,
            "family_options": self._options,
            "solvers": self._solvers,
            "instances": self._instances,
            "repeats": self._repeats,
            "time_limit": self._seconds,
            "reference": self._reference,
            "seed": self._seed,
        }
        self._preset = forms.stack(self._full, self._contents)
        self._own = forms.stack(
            self._family,
            self._sizes,
            self._options,
            self._solvers,
            forms.line(self._instances, self._repeats),
            forms.fold("Solver options", self._solver_options),
            forms.fold("Time limit, seed and reference", forms.stack(self._seconds, self._seed, self._reference)),
        )
        self.layout = forms.stack(self._regime, self._preset, self._own, forms.fold("Copy as Python", self._code))
        self._family.param.watch(self._suggest, "value")
        for choice in (self._regime, self._full):
            choice.param.watch(self._describe, "value")
        self._solvers.param.watch(self._offer_solver_options, "value")
        self._suggest()
        self._describe()
        self._offer_solver_options()
        for control in self._fields.values():
            control.param.watch(self._write_script, "value")
        self._write_script()

    @property
    def settings(self) -> dict[str, Any]:
        """In JSON's types, and equal for as long as the form describes the same sweep."""
        fields = self._fields | {f"{name} options": self._solver_fields[name] for name in self._solvers.value}
        kept = fields if self._regime.value == _OWN else ("benchmark", "full")
        return {name: _held(fields[name]) for name in kept}

    def restore(self, settings: Mapping[str, Any]) -> None:
        """They may come from a file, so what a control cannot hold is passed over."""
        for name, control in self._fields.items():
            _put(control, settings.get(name))
        for name, control in self._solver_fields.items():
            _put(control, settings.get(f"{name} options"))

    def name(self, sweep: bench.Sweep) -> str:
        """For the list of sweeps."""
        if self._regime.value != _OWN:
            return sweep.title
        return f"{self._family.value}: {', '.join(self._solvers.value)}"

    def sweep(self) -> bench.Sweep:
        """Or an InputError that says what to change."""
        sweep, caps = self._described(), current_caps()
        for solver in sweep.solvers:
            caps.check_seconds(solver.settings(sweep.time_limit).get("time_limit"))
        states = max(solver.options.get("num_reads") or 0 for solver in sweep.solvers)
        for case in sweep.cases:
            family = FAMILIES[case.family].configure(**case.options)
            name = f"{family.title} {case.size}"
            caps.check_size(name, *family.counts(case.size))
            # The instance, a solve's working copies of it, and its states.
            needed = 2 * family.peak_bytes(case.size) + 2 * max(DEFAULT_REPLICAS, states) * case.num_variables
            caps.check_memory(name, needed, self._store.held)
        return sweep

    def _described(self) -> bench.Sweep:
        return self._own_sweep() if self._regime.value == _OWN else bench.preset(self._regime.value, self._full.value)

    def _grid(self) -> tuple[list[Any], dict[str, list[Any]]]:
        return _values(forms.typed(self._sizes)), _option_lists(self._options, "p2 = 0.2, 0.8")

    def _own_sweep(self) -> bench.Sweep:
        (sizes, options), solvers = self._grid(), self._chosen_solvers()
        if not sizes:
            raise InputError("Give at least one size.")
        counts: dict[str, Any] = {
            name: whole_number(name.capitalize(), parse_value(forms.typed(field).strip()), 1)
            for name, field in (("instances", self._instances), ("repeats", self._repeats))
        }
        cells = len(sizes) * max(1, len(solvers)) * math.prod(map(len, options.values())) * math.prod(counts.values())
        if cells > _MOST_CELLS:
            raise InputError(f"That is {cells:,} runs, and this page takes {_MOST_CELLS:,}. Use `spinscape bench`.")
        reference = self._reference.value or None
        return bench.Sweep(
            bench.cases(self._family.value, sizes, **options),
            solvers,
            time_limit=forms.as_number("Seconds a run", forms.typed(self._seconds)),
            seed=whole_number("Seed", parse_value(forms.typed(self._seed).strip() or "0"), 0),
            reference=bench.Solver("exact", time_limit=10) if reference == "exact" else reference,
            **counts,
        )

    def _chosen_solvers(self) -> list[bench.Solver]:
        """One for each combination of the values that its options are given."""
        solvers: list[bench.Solver] = []
        for name in self._solvers.value:
            options = _option_lists(self._solver_fields[name], "num_reads = 10, 100")
            for option in options.keys() - set(_option_names(name)):
                raise InputError(unknown_name(f"{name} option", option, _option_names(name)))
            if len(solvers) + math.prod(map(len, options.values())) > _MOST_SOLVERS:
                raise InputError(f"These options make more than {_MOST_SOLVERS} solvers, which no plot could show.")
            kind = bench.Solver if name in METHODS else PeerSolver
            choices = itertools.product(*map(dict.fromkeys, options.values()))
            solvers += [kind(name, **dict(zip(options, values, strict=True))) for values in choices]
        return solvers

    def _offer_solver_options(self, *_: Any) -> None:
        for name in set(self._solvers.value) - self._solver_fields.keys():
            hint = f"As name = values, for {', '.join(_option_names(name))}."
            field = self._solver_fields[name] = forms.text_field(f"Options of {name}", hint)
            field.param.watch(self._write_script, "value")
        self._solver_options[:] = [self._solver_fields[name] for name in self._solvers.value]

    def _write_script(self, *_: Any) -> None:
        try:
            sweep = self._described()
        except InputError as error:
            self._code.text = f"# {' '.join(str(error).split())}"
            return
        alike = [case for case in sweep.cases if case.family == sweep.cases[0].family]
        series = list(dict.fromkeys(series_name(case.family, options_text(case.options)) for case in alike))
        if self._regime.value == _OWN:
            self._code.text = sweep_script(sweep, *self._grid(), series[: len(LOOKS)])
        else:
            self._code.text = preset_script(self._regime.value, self._full.value, series[: len(LOOKS)])

    def _suggest(self, *_: Any) -> None:
        """Three sizes up to the family's usual one, and three values of its hardness."""
        family = FAMILIES[self._family.value]
        step, smallest = family.size_step, family.smallest_size
        sizes = sorted({max(smallest, family.default_size // share // step * step) for share in (4, 2, 1)})
        forms.fill(self._sizes, ", ".join(map(str, sizes)))
        self._sizes.helper_text = f"{family.size_help[0].upper()}{family.size_help[1:]}."
        option = HARDNESS_OPTIONS.get(family.key)
        forms.fill(self._options, f"{option} = {_HARDNESS_VALUES[option]}" if option else "")
        self._options.helper_text = f"One value or several for {', '.join(family.declared())}."
        self._options.visible = bool(family.declared())

    def _describe(self, *_: Any) -> None:
        self._own.visible = self._regime.value == _OWN
        self._preset.visible = not self._own.visible
        if self._own.visible:
            return
        sweep = bench.preset(self._regime.value, self._full.value)
        lines = []
        for key in dict.fromkeys(case.family for case in sweep.cases):
            counts = [case.num_variables for case in sweep.cases if case.family == key]
            lines.append(f"{FAMILIES[key].title}: {min(counts):,} to {max(counts):,} variables.")
        lines.append(f"Solvers: {', '.join(solver.label for solver in sweep.solvers)}.")
        lines.append(f"Reference: {sweep.reference.label if sweep.reference else 'the planted or proven optimum'}.")
        lines.append(f"Instances of each size: {sweep.instances}. Repeats: {sweep.repeats}.")
        self._contents.object = "".join(map(components.caption, lines))


def _values(text: str) -> list[Any]:
    return [parse_value(word) for word in re.findall(r"[^\s,;]+", text)]


def _option_lists(field: pmui.TextInput, example: str) -> dict[str, list[Any]]:
    """From "p2 = 0.2, 0.8 p1 = 0"."""
    before, *pieces = re.split(r"\b(\w+)\s*=", forms.typed(field))
    options = {name: _values(values) for name, values in zip(pieces[::2], pieces[1::2], strict=True)}
    if before.strip() or not all(options.values()):
        raise InputError(f"Write {field.label.lower()} as name = values, as in {example}.")
    if len(options) < len(pieces) // 2:
        raise InputError(f"{field.label} names an option twice. List its values together, as in {example}.")
    return options


def _option_names(solver: str) -> list[str]:
    """Not the threads or the back end, which are the server's to choose."""
    own = (METHODS[solver] if solver in METHODS else PEERS[solver]).declared()
    return list(dict.fromkeys([*own, "num_reads", "time_limit"]))


def _held(control: Any) -> Any:
    return forms.typed(control) if isinstance(control, pmui.TextInput) else control.value


def _put(control: Any, value: Any) -> None:
    if isinstance(control, pmui.TextInput):
        control.value = value if isinstance(value, str) else control.value
    elif isinstance(control, pmui.MultiChoice):
        control.value = [name for name in value if name in control.values] if isinstance(value, list) else control.value
    elif value in control.values:
        control.value = value
