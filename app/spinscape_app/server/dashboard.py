"""The whole page: the sidebar, and one view at a time."""

import time
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any
from urllib.parse import urlencode

import panel as pn
import panel_material_ui as pmui
import param

from spinscape import InputError
from spinscape_app import sidebar
from spinscape_app.lessons import library
from spinscape_app.lessons.story import Story
from spinscape_app.session import links
from spinscape_app.session.background import in_background
from spinscape_app.session.caps import is_served
from spinscape_app.session.keeper import Keeper
from spinscape_app.session.shelf import Shelf
from spinscape_app.session.store import Message
from spinscape_app.sidebar.run_bar import banner
from spinscape_app.ui import components
from spinscape_app.ui.page import TABS_SX, new_page
from spinscape_app.views import all_views
from spinscape_app.views.base import View
from spinscape_app.views.lessons import LessonsView
from spinscape_app.views.widget import CELL_HEIGHT, Widget

# These have nothing to do with the problem and solver in the sidebar.
_WITHOUT_SIDEBAR = ("Benchmark", "Lessons")
_WITHOUT_FIGURE = "Study"
_SECONDS_FOR_SCRIPTS = 0.1
_LOST = "The link's study is not on this server: it has expired or been deleted, or was made on another one."


class Dashboard(Widget):
    """Every view of one store, beside the controls that fill it."""

    link = param.String(doc="The study, problem, solver and view on show, as the query of a URL.")

    def __init__(self, source: Any = None, link: Mapping[str, str] | None = None, shelf: Shelf | None = None) -> None:
        """With a shelf, the work is kept in the link's study, or else in the latest one."""
        super().__init__(source)
        store, link = self.store, dict(link or self.store.arrival or {})
        self._sidebar = sidebar.Sidebar(store)
        self._kinds = {kind.title: kind for kind in all_views()}
        self._views: dict[str, View] = {}
        self._view_settings: dict[str, str] = {}
        self._is_following = True
        self._sidebar_was_open = True

        titles = list(self._kinds)
        keeper = None if shelf is None else Keeper(store, shelf, link.get("study"))
        is_first_visit = keeper is not None and not keeper.link and link.keys() <= {"theme"} and store.problem is None
        if keeper is not None:
            link = self._completed(link, keeper)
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
        if keeper is None:
            self._follow(link)
        else:
            keeper.param.watch(self._update_link, "key")
            keeper.open(lambda: self._follow(link, lost=keeper.is_lost))
        self._stage = components.stage(banner(store), components.column())
        if is_first_visit:
            self._offer_lesson()
        if is_served():
            # The page and its scripts go out first, and the view is drawn while the browser is busy with them.
            in_background(partial(time.sleep, _SECONDS_FOR_SCRIPTS), self._enter, self._enter)
        else:
            self._enter(wait=self._title == titles[0] and not self._is_large())

        self._tabs.param.watch(self._switch, "active")
        self._sidebar.solver.param.watch(self._update_link, "changed")
        store.param.watch(self._update_link, ["problem", "selected", "sweep"])
        store.param.watch(self._arrive, "arrival", onlychanged=False)
        store.param.watch(lambda _: self._tabs.param.update(active=0), "reopened")

    @cached_property
    def _page(self) -> pmui.Page:
        controls = self._sidebar.layout
        if is_served():
            # Its controls take longer to draw than the picture, which should not wait for them.
            controls = components.column()
            pn.state.onload(lambda: controls.append(self._sidebar.layout))
        page = new_page(
            header=[self._tabs],
            sidebar=[controls],
            main=[self._stage],
            sidebar_width=sidebar.WIDTH,
            sidebar_resizable=False,
            sidebar_open=self._title not in _WITHOUT_SIDEBAR,
            **({} if is_served() else {"height": CELL_HEIGHT + 80}),
        )
        self.store.dark = page.dark_theme
        page.param.watch(lambda event: self.store.param.update(dark=event.new), "dark_theme")
        return page

    def __panel__(self) -> pmui.Page:
        return self._page

    def _offer_lesson(self) -> None:
        """Above the view, until the visitor answers, runs something or goes to another tab."""
        key, lesson = next(iter(library.listed().items()))

        def withdraw(*_: Any) -> None:
            offer.visible = False

        def answer(message: dict[str, Any]) -> None:
            withdraw()
            if message["action"] == "accept":
                self._view(LessonsView.title).param.update(lesson=key)
                self._tabs.active = list(self._kinds).index(LessonsView.title)

        offer = Story(answer, content={"offer": lesson.title}, sizing_mode="stretch_width", margin=0)
        self._stage.insert(0, offer)
        self._tabs.param.watch(withdraw, "active")
        self.store.param.watch(withdraw, "runs")

    def _is_large(self) -> bool:
        return self.store.problem is not None and self.store.problem.model.nonzeros > 500_000

    def _view(self, title: str) -> View:
        if title not in self._views:
            view = self._views[title] = self._kinds[title](self.store)
            self._set_up(view)
            view.param.watch(self._update_link, list(view.param))
        return self._views[title]

    def _set_up(self, view: View) -> None:
        if refused := links.follow_view_link(view, links.prefix_of(view.title), self._view_settings):
            self.store.message = Message(f"The link's {', '.join(refused)} could not be set.", "warning")

    def _enter(self, _: Any = None, wait: bool = False) -> None:
        self._stage[-1] = self._view(self._title).enter(wait)

    def _switch(self, event: Any) -> None:
        left, self._title = self._title, list(self._kinds)[event.new]
        self._view(left).leave()
        self._enter()
        if left not in _WITHOUT_SIDEBAR:
            self._sidebar_was_open = self._page.sidebar_open
        self._page.sidebar_open = self._sidebar_was_open and self._title not in _WITHOUT_SIDEBAR
        if self.store.keeper is not None:
            self.store.keeper.catch_up()
        self._update_link()

    def _completed(self, link: dict[str, str], keeper: Keeper) -> dict[str, str]:
        """A bare address goes back to where the study was left. A link to it finds the other views as they were."""
        if link.keys() <= {"study", "theme"}:
            return keeper.link if self.store.problem is None or "study" in link else {}
        if keeper.is_lost or "study" not in link:
            return {key: text for key, text in link.items() if key not in links.OF_A_STUDY}
        return self._of_other_views(keeper.link, link.get("view", next(iter(self._kinds)))) | link

    def _of_other_views(self, link: Mapping[str, str], shown: str | None) -> dict[str, str]:
        others = tuple(links.prefix_of(title) for title in self._kinds if title != shown)
        return {key: text for key, text in link.items() if key.startswith(others)}

    def _arrive(self, event: Any) -> None:
        self._follow(event.new)
        titles = list(self._kinds)
        if event.new and (title := event.new.get("view", titles[0])) in titles:
            self._tabs.active = titles.index(title)

    def _follow(self, link: Mapping[str, str], lost: bool = False) -> None:
        store, self._is_following = self.store, True
        try:
            found = links.follow_store_link(store, link)
        except InputError as error:
            found = False
            store.fail(f"The link's problem could not be opened. {error}")
        self._sidebar.generator.follow_link({} if found else link)
        try:
            self._sidebar.solver.follow_link(link)
            self._sidebar.solver.keeps_seconds |= "time_limit" in link and bool(store.loading)
        except InputError as error:
            store.fail(f"The link's solver could not be set. {error}")
        self._view_settings = self._of_other_views(link, None)
        for view in self._views.values():
            self._set_up(view)
        if lost:
            store.message = Message(_LOST, "warning")
        self._is_following = False
        self._update_link()

    def _update_link(self, *_: Any) -> None:
        if self._is_following:
            return
        store, made = self.store, tuple(map(links.prefix_of, self._views))
        link = links.store_link(store) | self._sidebar.solver.link()
        if self._tabs.active:
            link["view"] = self._title
        link |= {key: text for key, text in self._view_settings.items() if not key.startswith(made)}
        for title, view in self._views.items():
            link |= links.view_link(view, links.prefix_of(title))
        # The study remembers every view, and opens on the last figure. The address has only the view on show.
        if self._title == _WITHOUT_FIGURE:
            store.link = link | {"view": store.link.get("view", next(iter(self._kinds)))}
        else:
            store.link = link
        hidden = set(self._of_other_views(link, self._title))
        if key := getattr(store.keeper, "key", ""):
            link = link | {"study": key}
        else:
            hidden.update(links.OF_A_STUDY)
        self.link = urlencode({key: text for key, text in link.items() if key not in hidden})


def explore(source: Any = None) -> Dashboard:
    """The dashboard, for a notebook cell or, with `.show()`, a browser. Its `result` is the run on show.

    Args:
        source: A Problem, a dimod model, a path, a Result, a list of Results or a Study; or a view, whose state it
            then shares.

    Example:
        >>> import spinscape as ss
        >>> explore(ss.generate("chimera", 1, seed=1)).problem.name
        'Chimera 1'
    """
    return Dashboard(source)
