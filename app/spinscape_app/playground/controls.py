"""The Playground's controls, declared once for the view, the exported page and the command line."""

from typing import Any

import param

from spinscape.options import Options

CHARTS = ["curve", "energy", "order", "acceptance"]
TOOLS = ["temperature", "buttons", "field", "speed", "anneal_sweeps", "colour", "brush"]


class Controls(param.Parameterized):
    """None leaves a control at what suits the problem."""

    temperature = param.Number(
        None, bounds=(0, 1e300), doc="In the problem's units of energy. By default the critical one, where known."
    )
    field = param.Number(0.0, bounds=(-1e300, 1e300), doc="h, which adds -h to the energy of a spin up, +h if down.")
    running = param.Boolean(True, doc="Whether the spins move.")
    speed = param.Number(None, bounds=(0.1, 10_000), doc="Sweeps a second, as far as the browser can keep up.")
    annealing = param.Boolean(False, doc="Melt the spins and cool them to zero. It turns false at the end.")
    anneal_sweeps = param.Integer(1000, bounds=(1, 1_000_000), doc="How many sweeps an anneal takes.")
    colour = param.Selector(
        objects=[None, "spin", "agreement"], doc="By default agreement, if a planted state is hidden in a problem."
    )
    brush = param.Selector(objects=["flip", "pin up", "pin down", "unpin"], doc="What a click or a stroke does.")
    start = param.Selector(
        objects=["random", "up", "down", "best", "trap"],
        doc="The first state. best: the planted or best one. trap: a small problem's hardest minimum to leave.",
    )
    charts = param.ListSelector(CHARTS, objects=CHARTS, doc="Those on show. curve is energy against temperature.")
    tools = param.ListSelector(TOOLS, objects=TOOLS, doc="The controls on show. buttons is Quench to Restart.")
    tree = param.Boolean(True, doc="Show the walker on a small problem's barrier tree.")
    seed = param.Integer(None, bounds=(0, 2**32 - 1), doc="Of the spins' random numbers. By default, new each time.")


class Settings(Controls, Options):
    """`configure` checks values for the controls, and names a bad one."""

    key, title = "playground", "Playground"


NAMES = tuple(Settings.declared())


def values_of(controls: Controls) -> dict[str, Any]:
    return {name: getattr(controls, name) for name in NAMES}
