"""For each method: what is recorded, which plots show it, and how to read them."""

from typing import Any, ClassVar, NamedTuple

import holoviews as hv

from spinscape import Problem
from spinscape.analysis import Cooling, cooling, dcqo_shots, merging, trajectories
from spinscape.rounding import level_tolerance
from spinscape_app.plots import dynamics as plots
from spinscape_app.plots import quantum
from spinscape_app.plots.description import Key
from spinscape_app.ui import components, palette
from spinscape_app.views.figures import Figure, counted, cursor, ring
from spinscape_app.views.state_figure import StateFigure

_FEWEST_SWEEPS = 3


class Screen(NamedTuple):
    upper: Figure
    lower: Figure
    picture: StateFigure


class Film:
    """Made on a thread, where it records; drawn on the event loop."""

    title: ClassVar[str]
    recording: Any

    def __init__(self, problem: Problem, options: dict[str, Any]) -> None:
        raise NotImplementedError

    @property
    def opening_frame(self) -> int:
        """One in which something is going on."""
        return len(self.recording) // 3

    def draw(self, screen: Screen) -> None:
        """What stays the same in every frame."""
        raise NotImplementedError

    def show(self, frame: int, screen: Screen) -> None:
        raise NotImplementedError

    def _fill(self, figure: Figure, title: str, plot: hv.Overlay, mark: hv.Element) -> None:
        figure.label(self.recording, title)
        figure.draw(plot, mark)

    def _heading(self, unit: str, frame: int) -> str:
        now = self.recording.table.iloc[frame]
        return f"{unit} {int(now['step']):,}: energy {components.number(now['energy'])}"


class Bifurcation(Film):
    title = "Bifurcation"
    method, lines_title = "sb", "Bifurcation trajectories"
    reading = "Each spin is an oscillator. As the pump rises, 0 turns unstable and the couplings tip it to one side."

    def __init__(self, problem: Problem, options: dict[str, Any]) -> None:
        self.recording = trajectories(problem, self.method, **options)

    def draw(self, screen: Screen) -> None:
        count = len(self.recording.sites)
        self._fill(screen.upper, self.lines_title, plots.trajectory_plot(self.recording), cursor())
        screen.upper.explain(
            self.reading + f" {plots.MOST_LINES} of {count:,} are drawn." * (count > plots.MOST_LINES),
            [(palette.UP, "ends up"), (palette.DOWN, "ends down")],
        )
        self._fill(screen.lower, "Energy of the signs", plots.settling_plot(self.recording), cursor())
        screen.lower.explain(
            "Every analogue spin is rounded to its sign.",
            [Key(palette.BEST, "this replica, in the band of them all", None, "solid")],
        )

    def show(self, frame: int, screen: Screen) -> None:
        recording = self.recording
        for figure in (screen.upper, screen.lower):
            figure.move(x=recording.table["step"][frame])
        text = "The greyer a spin, the less decided it is."
        shades = recording.positions[frame]
        screen.picture.display(self._heading("Step", frame), recording.state(frame), text, shades=shades)


class ParallelAnnealing(Bifurcation):
    title = "Parallel annealing"
    method, lines_title = "pa", "Analogue spins"
    reading = "All spins move at once, pushed by their neighbours' signs. A spring holds them near 0, and fades."


class Annealing(Film):
    title = "Annealing"

    def __init__(self, problem: Problem, options: dict[str, Any]) -> None:
        """Beside a recording's options: how many times `faster` a second anneal is, `proven` and `close_up`."""
        faster, proven, self._close_up = (options.pop(name) for name in ("faster", "proven", "close_up"))
        self.recording = cooling(problem, **options)
        steps = max(_FEWEST_SWEEPS, round(_sweeps(self.recording) / faster))
        self._fast = cooling(problem, **options | {"steps": steps}) if steps < _sweeps(self.recording) else None
        self._equilibrium = plots.equilibrium(self.recording)
        self._optimum = plots.known_optimum(self.recording, proven)

    @property
    def opening_frame(self) -> int:
        return len(self.recording) - 1 if self._close_up else super().opening_frame

    def draw(self, screen: Screen) -> None:
        energy = plots.draw_cooling(self.recording, self._equilibrium, self._fast, self._optimum, self._close_up)
        self._fill(screen.upper, "Energy against temperature", energy, cursor())
        screen.upper.explain(
            f"Mean and range. {self._outcome()} {self._comparison()}",
            [
                Key(colour, f"{_sweeps(each):,} sweeps", None, "solid")
                for colour, each in ((palette.BEST, self.recording), (palette.UP, self._fast))
                if each is not None
            ]
            + [Key(palette.REFERENCE, "optimum", None, "solid")] * (self._optimum is not None)
            + [Key(palette.REFERENCE, "exact equilibrium", None, "dashed")] * bool(self._equilibrium),
        )
        self._fill(screen.lower, "Acceptance against temperature", plots.acceptance_plot(self.recording), cursor())
        screen.lower.explain(
            "A flip that costs ΔE is taken with probability exp(−ΔE/T).",
            [Key(palette.NEUTRAL, "range that the solver picks", "square")],
        )

    def _outcome(self) -> str:
        low, high = self.recording.table[["low", "high"]].iloc[-1]
        if high - low <= level_tolerance(self.recording.problem.unconstrained_model()):
            return f"Every replica ends at {components.number(low)}."
        return f"The replicas end between {components.number(low)} and {components.number(high)}."

    def _comparison(self) -> str:
        slow = self.recording.table["mean"].iloc[-1]
        fast = None if self._fast is None else self._fast.table["mean"].iloc[-1]
        if (optimum := self._optimum) is None:
            if fast is None:
                return ""
            return f"The fast ones end {abs(fast - slow):.3g} {'higher' if fast >= slow else 'lower'}, on average."
        tolerance = level_tolerance(self.recording.problem.unconstrained_model())

        def excess(mean: float) -> str:
            return components.number(float(f"{mean - optimum:.3g}") if mean - optimum > tolerance else 0)

        when_fast = "" if fast is None else f", and the fast ones {excess(fast)}"
        return f"On average they end {excess(slow)} above the optimum{when_fast}."

    def show(self, frame: int, screen: Screen) -> None:
        now = self.recording.table.iloc[frame]
        for figure in (screen.upper, screen.lower):
            figure.move(x=now["temperature"])
        text = f"One replica at temperature {now['temperature']:.3g}, where {now['acceptance']:.1%} of flips are taken."
        screen.picture.display(self._heading("Sweep", frame), self.recording.state(frame), text)


def _sweeps(recording: Cooling) -> int:
    return int(recording.table["step"].iloc[-1])


class ClusterMerging(Film):
    title = "Merging"

    def __init__(self, problem: Problem, options: dict[str, Any]) -> None:
        self.recording = merging(problem, **options)

    @property
    def opening_frame(self) -> int:
        """The greatest gain, or else the first cluster."""
        changes = self.recording.table["change"]
        return int(changes.argmin()) or min(1, len(changes) - 1)

    def draw(self, screen: Screen) -> None:
        self._fill(screen.upper, "Energy, cluster by cluster", plots.merging_plot(self.recording), cursor())
        screen.upper.explain(
            "Two states differ in separate clusters of spins. Merging takes each cluster from whichever state has it "
            f"lower. {self._outcome()}",
            [Key(palette.NEUTRAL, "best replica", None, "dotted"), (palette.REFERENCE, "cluster taken")],
        )
        donors = self.recording.table["donor"][1:]
        single = len(donors) > 0 and donors.is_unique
        self._fill(screen.lower, "Clusters on offer", plots.cluster_cost_plot(self.recording), ring())
        screen.lower.explain(
            "No bond joins two of one replica's clusters, so their changes add."
            + " Here each replica differs in a single cluster, so there are no parts to choose from." * single,
            [(palette.REFERENCE, "taken"), (palette.NEUTRAL, "left")],
        )

    def _outcome(self) -> str:
        energies = self.recording.table["energy"]
        if len(energies) == 1:
            return "Here the replicas all agree, or are mirror images, so there is nothing to merge."
        if (gain := energies[0] - energies.iloc[-1]) > level_tolerance(self.recording.problem.unconstrained_model()):
            return f"Here it ends {components.number(gain)} below the best replica."
        return "Here no cluster improves on the best replica: try a new start, or a larger, sparser problem."

    def show(self, frame: int, screen: Screen) -> None:
        recording, now = self.recording, self.recording.table.iloc[frame]
        screen.upper.move(x=frame)
        screen.lower.move(x=now["size"] if frame else [], y=now["change"] if frame else [])
        text = "The best replica, before any merging."
        if frame:
            donor = f"Replica {now['donor']}, at energy {components.number(now['donor_energy'])},"
            effect = f"{'saves' if now['change'] < 0 else 'would add'} {components.number(abs(now['change']))}"
            text = (
                f"{donor} offers a cluster of {counted(now['size'], 'spin')}. It "
                f"{effect if now['change'] else 'changes nothing'}, and is {'taken' if now['taken'] else 'left'}."
            )
        other = plots.cluster_reversed(recording, frame)
        screen.picture.display(self._heading("Cluster", frame), recording.state(frame), text, other, "cluster")


class Counterdiabatic(Film):
    title = "BF-DCQO"

    def __init__(self, problem: Problem, options: dict[str, Any]) -> None:
        self.recording = dcqo_shots(problem, **options)

    def draw(self, screen: Screen) -> None:
        first, last = map(components.number, self.recording.table["mean"].iloc[[0, -1]].round(2))
        self._fill(screen.upper, "Shots of a simulated quantum circuit", quantum.shots_plot(self.recording), cursor())
        screen.upper.explain(
            f"Each iteration starts leaning towards the last one's lowest shots. The mean goes from {first} to {last}.",
            quantum.SHOT_KEYS,
        )
        screen.lower.label(self.recording, "One iteration's simulated shots")
        screen.lower.draw(quantum.draw_histogram(self.recording, self.opening_frame))
        screen.lower.explain("Shots are shown as measured, with no descent.", quantum.HISTOGRAM_KEYS)

    def show(self, frame: int, screen: Screen) -> None:
        shots = self.recording
        screen.upper.move(x=shots.table["step"][frame])
        screen.lower.refill(quantum.draw_histogram(shots, frame))
        ground = shots.energies[frame] <= shots.ground_energy + level_tolerance(shots.problem.unconstrained_model())
        text = f"The lowest of {len(ground):,} simulated shots, of which {ground.sum():,} are at the ground energy."
        screen.picture.display(self._heading("Iteration", frame), shots.state(frame), text)


FILMS: dict[str, type[Film]] = {
    "sb": Bifurcation,
    "pa": ParallelAnnealing,
    "sa": Annealing,
    "merge": ClusterMerging,
    "dcqo": Counterdiabatic,
}
