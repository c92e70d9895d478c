"""The whole page: the sidebar, and one view at a time."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

import panel_material_ui as pmui
import param

from spinscape import InputError
from spinscape_app import sidebar
from spinscape_app.session.caps import is_served
from spinscape_app.session.recipes import recipe_of
from spinscape_app.sidebar.run_bar import banner
from spinscape_app.ui import components, forms
from spinscape_app.ui.page import TABS_SX, new_page
from spinscape_app.views import all_views
from spinscape_app.views.base import View
from spinscape_app.views.widget import CELL_HEIGHT, Widget


class Dashboard(Widget):
    """Every view of one store, beside the controls that fill it."""

    link = param.String(doc="The problem, solver and view on show, as the query of a URL.")

    def __init__(self, source: Any = None, link: Mapping[str, str] | None = None) -> None:
        super().__init__(source)
        link = link or {}
        self._sidebar = sidebar.Sidebar(self.store)
        self._sidebar.generator.follow_link(link)
        try:
            self._sidebar.solver.follow_link(link)
        except InputError as error:
            self.store.fail(f"The link's solver could not be set. {error}")

        self._kinds = {kind.title: kind for kind in all_views()}
        self._views: dict[str, View] = {}
        titles = list(self._kinds)
        self._title = link["view"] if link.get("view") in titles else titles[0]
        self._tabs = pmui.TabMenu(
            items=titles,
            active=titles.index(self._title),
            variant="scrollable",
            sx=TABS_SX,
            sizing_mode="stretch_width",
            margin=(0, 0, 0, 14),
            styles={"min-width": "0"},
        )
        # A served page goes out before its view is drawn, which then happens while the browser loads its scripts.
        at_once = self._title == titles[0] and not (is_served() or self._is_large())
        first = self._view(self._title).enter(wait=at_once)
        self._stage = components.stage(banner(self.store), first)

        self._tabs.param.watch(self._switch, "active")
        self._sidebar.solver.param.watch(self._update_link, "changed")
        self.store.param.watch(self._update_link, "problem")
        self.store.param.watch(lambda _: self._tabs.param.update(active=0), "reopened")
        self._update_link()

    @cached_property
    def _page(self) -> pmui.Page:
        page = new_page(
            header=[self._tabs],
            sidebar=[self._sidebar.layout],
            main=[self._stage],
            sidebar_width=sidebar.WIDTH,
            sidebar_resizable=False,
            **({} if is_served() else {"height": CELL_HEIGHT + 80}),
        )
        self.store.dark = page.dark_theme
        page.param.watch(lambda event: self.store.param.update(dark=event.new), "dark_theme")
        return page

    def __panel__(self) -> pmui.Page:
        return self._page

    def _is_large(self) -> bool:
        return self.store.problem is not None and self.store.problem.model.nonzeros > 500_000

    def _view(self, title: str) -> View:
        if title not in self._views:
            self._views[title] = self._kinds[title](self.store)
        return self._views[title]

    def _switch(self, event: Any) -> None:
        self._view(self._title).leave()
        self._title = list(self._kinds)[event.new]
        self._stage[-1] = self._view(self._title).enter()
        self._update_link()

    def _update_link(self, *_: Any) -> None:
        link = {}
        if recipe := recipe_of(self.store.problem):
            link = {"family": recipe.family, "size": recipe.size, "seed": recipe.seed, **recipe.changed_options()}
        link |= self._sidebar.solver.link()
        if self._tabs.active:
            link["view"] = self._title
        self.link = urlencode({name: forms.as_text(value) for name, value in link.items()})


def explore(source: Any = None) -> Dashboard:
    """The dashboard, for a notebook cell or, with `.show()`, a browser. Its `result` is the run on show.

    Args:
        source: A Problem, a dimod model, a path, a Result or a list of Results; or a view, whose state it then shares.
    """
    return Dashboard(source)
