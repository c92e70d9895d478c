"""The controls that describe a sweep, and the caps that it must fit."""

import math
import re
from typing import Any

import panel_material_ui as pmui

from spinscape import FAMILIES, METHODS, InputError, bench
from spinscape.bench.grid import HARDNESS_OPTIONS, parse_value
from spinscape.driver import DEFAULT_REPLICAS
from spinscape.options import whole_number
from spinscape_app.session.caps import current_caps
from spinscape_app.session.peers import PEERS
from spinscape_app.session.store import Store
from spinscape_app.session.sweep_peers import PeerSolver
from spinscape_app.ui import components, forms

_OWN = "own"
_MOST_CELLS = 10_000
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
        self._preset = forms.stack(self._full, self._contents)
        self._own = forms.stack(
            self._family,
            self._sizes,
            self._options,
            self._solvers,
            forms.line(self._instances, self._repeats),
            forms.fold("Time limit and reference", forms.stack(self._seconds, self._reference)),
        )
        self.layout = forms.stack(self._regime, self._preset, self._own)
        self._family.param.watch(self._suggest, "value")
        for choice in (self._regime, self._full):
            choice.param.watch(self._describe, "value")
        self._suggest()
        self._describe()

    @property
    def state(self) -> list[Any]:
        """Equal for as long as the form describes the same sweep."""
        fields = (self._sizes, self._options, self._instances, self._repeats, self._seconds)
        choices = (self._regime, self._full, self._family, self._solvers, self._reference)
        return [control.value for control in (*fields, *choices)]

    def sweep(self) -> bench.Sweep:
        """Or an InputError that says what to change."""
        sweep = self._own_sweep() if self._regime.value == _OWN else bench.preset(self._regime.value, self._full.value)
        caps = current_caps()
        caps.check_seconds(sweep.time_limit)
        for case in sweep.cases:
            family = FAMILIES[case.family].configure(**case.options)
            name = f"{family.title} {case.size}"
            caps.check_size(name, *family.counts(case.size))
            # The instance, a solve's working copies of it, and its states.
            needed = 2 * family.peak_bytes(case.size) + 2 * DEFAULT_REPLICAS * case.num_variables
            caps.check_memory(name, needed, self._store.held)
        return sweep

    def _own_sweep(self) -> bench.Sweep:
        sizes, options = _values(self._sizes.value), _option_lists(self._options.value)
        if not sizes:
            raise InputError("Give at least one size.")
        counts: dict[str, Any] = {
            name: whole_number(name.capitalize(), parse_value(field.value.strip()), 1)
            for name, field in (("instances", self._instances), ("repeats", self._repeats))
        }
        cells = math.prod([*map(len, [sizes, self._solvers.value or [0], *options.values()]), *counts.values()])
        if cells > _MOST_CELLS:
            raise InputError(f"That is {cells:,} runs, and this page takes {_MOST_CELLS:,}. Use `spinscape bench`.")
        reference = self._reference.value or None
        return bench.Sweep(
            bench.cases(self._family.value, sizes, **options),
            [bench.Solver(name) if name in METHODS else PeerSolver(name) for name in self._solvers.value],
            time_limit=forms.as_number("Seconds a run", self._seconds.value),
            reference=bench.Solver("exact", time_limit=10) if reference == "exact" else reference,
            **counts,
        )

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


def _option_lists(text: str) -> dict[str, list[Any]]:
    """From "p2 = 0.2, 0.8 p1 = 0"."""
    before, *pieces = re.split(r"\b(\w+)\s*=", text)
    options = {name: _values(values) for name, values in zip(pieces[::2], pieces[1::2], strict=True)}
    if before.strip() or not all(options.values()):
        raise InputError("Write family options as name = values, as in p2 = 0.2, 0.8.")
    return options
