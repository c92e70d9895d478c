"""The Embedding view: what it costs to fit a dense problem onto an annealer's sparse graph."""

from typing import Any, NamedTuple

import panel as pn
import param

from spinscape import InputError, Problem, generate
from spinscape.analysis import ChainScan, Embedding, Overhead, chain_strength_scan, embed, embedding_overhead
from spinscape.analysis.chain_strength import STRENGTH_FACTORS
from spinscape.analysis.embedding import EMBEDDERS
from spinscape.analysis.miner import WHOLE_CHIPS
from spinscape_app.plots.description import Key
from spinscape_app.plots.embedding import (
    MOST_COUPLERS,
    PAPER_CHIP,
    PAPER_QUBITS,
    PAPER_VARIABLES,
    carrying_couplers,
    chain_strength_plot,
    overhead_plot,
)
from spinscape_app.session.recipes import title_of
from spinscape_app.ui import components, palette
from spinscape_app.views.base import View
from spinscape_app.views.chain_link import ChainLink
from spinscape_app.views.figures import Figure, choice, menu, toolbar

# A larger problem is seldom embedded, and only after a long search, so the view then opens on a complete graph.
_MOST_VARIABLES_UNASKED = 180
_GRAPH_SIZES = [10, 20, 40, 60, 80, 100, 120, 140, 160, 180]


class _Study(NamedTuple):
    """Everything that the chain strength does not change."""

    settings: tuple[Any, ...]
    overhead: Overhead
    embedding: Embedding | None = None
    scan: ChainScan | None = None
    failure: str = ""


class EmbeddingView(View):
    """A problem's chains on a chip, qubits against variables, and chain strength under a classical stand-in.

    Args:
        source: A Problem, a Result, a list of Results, a Study, or another widget to follow.
        **params: Its options.

    Example:
        >>> import spinscape as ss
        >>> view = EmbeddingView(ss.generate("complete", 8, couplings="gaussian", seed=1), topology="zephyr")
    """

    title, rank = "Embedding", 60
    watches = ()

    subject = param.Selector(objects={"This problem": "problem", "Complete graph": "complete"}, label="Show")
    variables = param.Selector(default=PAPER_VARIABLES, objects=_GRAPH_SIZES, label="Graph size")
    topology = param.Selector(objects={f"{key.title()} {size}": key for key, size in WHOLE_CHIPS.items()}, label="Chip")
    embedder = param.Selector(objects={key.title(): key for key in EMBEDDERS})
    defects = param.Selector(
        objects={"None": 0.0, "0.5%": 0.005, "1%": 0.01, "2%": 0.02, "5%": 0.05}, label="Missing qubits"
    )
    strength = param.Selector(
        default=1,
        objects={f"{factor:g}×" if factor >= 1 else f"1/{1 / factor:g}×": factor for factor in STRENGTH_FACTORS},
        label="Chain strength",
        doc="As a multiple of the usual rule.",
    )

    beside = param.Selector(
        objects={"Costs": "count", "Problem's graph": "graph"}, doc="What is shown beside the chip."
    )

    _study: _Study | None = None

    def __init__(self, source: Any = None, **params: Any) -> None:
        super().__init__(source, **params)
        if "subject" not in params:
            self._follow_problem()
        self.store.param.watch(self._follow_problem, "problem")

    @property
    def embedding(self) -> Embedding | None:
        """The embedding on show, for the next cell."""
        return None if self._study is None else self._study.embedding

    @property
    def scan(self) -> ChainScan | None:
        """The scan of chain strengths on show, for the next cell."""
        return None if self._study is None else self._study.scan

    def build(self) -> pn.viewable.Viewable:
        widths = {"subject": 165, "variables": 105, "topology": 135, "embedder": 120, "defects": 125, "strength": 125}
        self._menus = {name: menu(self.param[name], width) for name, width in widths.items()}
        self._tiles, self._failure = components.html(), components.html(sizing_mode="stretch_both")
        self._chains = Figure(self, "Chains")
        self._overhead = Figure(self, "Qubits against variables")
        self._strengths = Figure(self, "Chain strength: a classical stand-in, not a quantum annealer")
        left = components.column(self._tiles, self._chains.panel, self._failure)
        self._link, self._beside = ChainLink(self, self._chains), choice(self.param.beside)
        right = components.column(self._beside, self._overhead.panel, self._link.panel, self._strengths.panel)
        self.toolbar = toolbar(*self._menus.values())
        return components.row(left, right)

    @property
    def plot_subject(self) -> str:
        return "" if self.embedding is None else f"{title_of(self.embedding.problem)} on {self.embedding.chip.name}"

    def refuses(self) -> bool:
        return self.subject == "problem" and self.store.problem is not None and self.store.problem.is_constrained

    def missing(self) -> str | None:
        return None

    def compute(self) -> _Study:
        problem = self.store.problem if self.subject == "problem" else None
        settings = (self.subject, problem, self.variables, self.topology, self.embedder, self.defects)
        if self._study is not None and self._study.settings == settings:
            return self._study
        overhead = embedding_overhead(self.topology, defects=self.defects)
        # A problem that does not fit must leave the controls on show, with which to choose another.
        try:
            if self.subject == "complete":
                problem = generate("complete", self.variables, seed=0)
            if problem is None:
                raise InputError("There is no problem to embed yet.")
            embedding = embed(problem, self.topology, embedder=self.embedder, defects=self.defects)
        except InputError as error:
            return _Study(settings, overhead, failure=str(error))
        scan = chain_strength_scan(embedding, threads=1) if embedding.chain_lengths.max() > 1 else None
        return _Study(settings, overhead, embedding, scan)

    def draw(self, study: _Study) -> None:
        self._study = study
        self._menus["variables"].visible = self.subject == "complete"
        self._menus["strength"].visible = study.scan is not None
        self._tiles.visible = self._chains.panel.visible = study.embedding is not None
        self._failure.visible = study.embedding is None
        self._beside.visible = study.embedding is not None
        self._link.panel.visible = self.beside == "graph" and study.embedding is not None
        self._overhead.panel.visible = not self._link.panel.visible
        self._strengths.panel.visible = self._overhead.panel.visible and study.scan is not None
        self._draw_overhead(study)
        if study.embedding is None:
            self._failure.object = components.notice(f"{study.failure} Change the choices above.")
            return
        row = STRENGTH_FACTORS.index(self.strength)
        self._tiles.object = components.tiles(_tiles(study.embedding, study.scan, row))
        self._draw_chains(study.embedding, study.scan, row)
        if study.scan is not None:
            self._draw_strengths(study.scan, row)

    def _follow_problem(self, *_: Any) -> None:
        subject = "problem" if _is_small(self.store.problem) else "complete"
        if subject != self.subject:
            self.subject = subject
        elif subject == "problem":
            self.refresh()

    def _draw_chains(self, embedding: Embedding, scan: ChainScan | None, row: int) -> None:
        self._chains.label(None, self.plot_subject)
        self._link.draw(embedding, None if scan is None else scan.broken_chains[row])
        couplers = len(carrying_couplers(embedding)[0])
        keys = [Key(palette.NEUTRAL, "coupler in use", None, "solid")] * (couplers > 0)
        keys += [Key(palette.NEUTRAL, "idle qubit")] * (embedding.num_qubits < embedding.chip.num_variables)
        sample = f" {MOST_COUPLERS:,} of {couplers:,} couplers are drawn." * (couplers > MOST_COUPLERS)
        if scan is None:
            self._chains.explain(
                f"The chip has a coupler for every coupling, so no variable needs a chain.{sample}", keys
            )
            return
        text = "A qubit has few neighbours, so each variable is a chain of qubits, in one colour, that should agree."
        if self.subject == "complete" and self.store.problem is not None and not _is_small(self.store.problem):
            text += " Your problem is large, so this is an example; to try yours, set Show to This problem."
        broken = [Key(palette.FRUSTRATED, "broken in a typical read")] * bool(scan.broken_chains[row].any())
        self._chains.explain(text + sample, broken + keys)

    def _draw_overhead(self, study: _Study) -> None:
        chip, largest = study.overhead.chip, study.overhead.table["variables"].max()
        # A much larger problem would squeeze the curve into a corner.
        marked = study.embedding if study.embedding and study.embedding.problem.num_variables <= 3 * largest else None
        keys = [Key(palette.BEST, "complete graphs")] + [Key(palette.CHANGED, "this embedding")] * (marked is not None)
        if chip.name == PAPER_CHIP:
            keys.append(Key(palette.UP, f"VeloxQ paper, real chip: {PAPER_QUBITS:,}", "diamond"))
        self._overhead.draw(overhead_plot(study.overhead, marked))
        self._overhead.explain(
            f"Largest complete graph found: {largest} variables, in a chip of {chip.num_variables:,} qubits.", keys
        )

    def _draw_strengths(self, scan: ChainScan, row: int) -> None:
        self._strengths.draw(chain_strength_plot(scan, scan.table["chain_strength"][row]))
        gaps = scan.table["median_gap"]
        best = ", ".join(f"{strength:.3g}" for strength in scan.table["chain_strength"][gaps == gaps.min()])
        outcome = "the same at every strength" if gaps.nunique() == 1 else f"least at strength {best}"
        self._strengths.explain(
            f"Under simulated annealing, the gap is {outcome}.",
            [
                Key(palette.FRUSTRATED, "broken chains", "square"),
                (palette.BEST, f"median {scan.gap_kind} gap"),
                Key(palette.NEUTRAL, "gap if not embedded", None, "dashed"),
                Key(palette.CHANGED, "chosen", None, "solid"),
            ],
        )


def _is_small(problem: Problem | None) -> bool:
    return problem is not None and 0 < problem.num_variables + problem.num_higher_order_terms <= _MOST_VARIABLES_UNASKED


def _tiles(embedding: Embedding, scan: ChainScan | None, row: int) -> list[components.Tile]:
    tiles = [
        components.Tile("Qubits", f"{embedding.num_qubits:,}", f"for {embedding.problem.num_variables:,} variables"),
        components.Tile("Longest chain", str(embedding.chain_lengths.max()), f"{embedding.embedder} embedding"),
    ]
    if scan is not None:
        found = scan.table.iloc[row]
        tiles.append(
            components.Tile("Broken chains", f"{found['broken']:.1%}", f"at strength {found['chain_strength']:.3g}")
        )
    return tiles
