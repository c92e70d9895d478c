"""Choosing a generated problem."""

import random
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import panel_material_ui as pmui

from spinscape import FAMILIES, InputError, Problem, generate
from spinscape.options import whole_number
from spinscape_app.session.caps import current_caps
from spinscape_app.session.recipes import Recipe, recipe_of
from spinscape_app.session.store import Store
from spinscape_app.ui import forms

OPENING = Recipe("pegasus", 16, 1, {})
_SMALL_OPENING = Recipe("chimera", 2, 1, {})  # For a server whose caps are below the usual one.
# Up to this, a page is sent with its problem already drawn.
_ENTRIES_AT_ONCE = 200_000
_OWN = "own"


class Generator:
    """Every change makes the problem that the controls describe, and the controls follow the problem on show."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._filling = False
        groups: dict[str, dict[str, str]] = {}
        for key, family in FAMILIES.items():
            groups.setdefault(family.group, {})[family.title] = key
        self._groups = groups
        self._family = forms.select("Family", groups=groups, value=OPENING.family)
        self._size = forms.text_field("Size")
        self._seed = forms.text_field("Seed", "Picks the instance.")
        another = pmui.IconButton(icon="casino", description="Another instance", size="small", margin=(2, 0, 0, -6))
        self._options = forms.Form(self._changed)
        self._fold = forms.fold("", self._options.layout)
        self._instance = forms.line(self._size, self._seed, another)
        self.layout = forms.stack(self._family, self._instance, self._fold)

        self._fill(OPENING)
        self._follow()
        self._family.param.watch(self._family_chosen, "value")
        for field in (self._size, self._seed):
            field.param.watch(self._changed, "value")
        another.on_click(lambda _: forms.fill(self._seed, random.randrange(10_000)))
        store.param.watch(self._follow, "problem")

    def follow_link(self, link: Mapping[str, str]) -> None:
        """Open the problem that a link describes, and failing that the opening one, unless there is one already."""
        store = self._store
        try:
            if "family" in link:
                self._open(_linked(link), at_once=True)
                return
        except InputError as error:
            store.fail(f"The link's problem could not be opened. {error}")
        message = store.message
        for recipe in (OPENING, _SMALL_OPENING):
            if store.problem is None:
                with suppress(InputError):
                    self._open(recipe, at_once=True)
                    break
        store.message = message

    def open(self, recipe: Recipe) -> None:
        """Make and show a problem, or say why not."""
        try:
            self._open(recipe)
        except InputError as error:
            self._store.fail(str(error))

    def _open(self, recipe: Recipe, at_once: bool = False) -> None:
        store, caps = self._store, current_caps()
        family = FAMILIES.find(recipe.family).configure(**recipe.options)
        size = whole_number(f"The size ({family.size_help})", recipe.size, family.smallest_size)
        recipe, name = Recipe(family.key, size, recipe.seed, family.settings()), f"{family.title} {size}"
        variables, couplings = family.counts(size)
        caps.check_size(name, variables, couplings)
        # The very same problem keeps its runs, to be compared with the next.
        known = [held for held in (store.problem, *store.held) if isinstance(held, Problem)]
        same = next((problem for problem in known if recipe_of(problem) == recipe), None)
        if same is None:
            caps.check_memory(name, family.peak_bytes(size), store.held)

        def make() -> Problem:
            return same or generate(recipe.family, size, recipe.seed, **recipe.options)

        if at_once and same is not None and same is store.problem:
            return
        if at_once and (same is not None or variables + couplings <= _ENTRIES_AT_ONCE):
            store.open(make())
        else:
            self._fill(recipe)
            store.load(f"Generating {name}…", make)

    def _family_chosen(self, event: Any) -> None:
        if not self._filling and event.new in FAMILIES:
            seed = self._seed.value
            self._fill(Recipe(event.new, FAMILIES[event.new].default_size, int(seed) if seed.isdecimal() else 1, {}))
            self._changed()

    def _changed(self, *_: Any) -> None:
        if self._filling:
            return
        try:
            size, seed = forms.as_number("The size", self._size.value), forms.as_number("The seed", self._seed.value)
            self.open(Recipe(self._family.value, size, seed, self._options.values()))
        except InputError as error:
            self._store.fail(str(error))

    def _follow(self, *_: Any) -> None:
        if recipe := recipe_of(self._store.problem):
            self._fill(recipe)
        elif self._store.problem is not None:
            self._instance.visible = self._fold.visible = False
            groups = {"On show": {"Your own problem": _OWN}} | self._groups
            self._family.param.update(groups=groups, value=_OWN, helper_text="Choose a family to generate another.")

    def _fill(self, recipe: Recipe) -> None:
        family, self._filling = FAMILIES[recipe.family], True
        try:
            self._family.param.update(groups=self._groups, value=recipe.family, helper_text=family.summary())
            self._size.helper_text = re.sub(r"^\w(?=\w)", lambda first: first[0].upper(), family.size_help) + "."
            self._instance.visible = True
            forms.fill(self._size, recipe.size)
            forms.fill(self._seed, recipe.seed)
            self._options.show(family.declared(), recipe.options)
            names = ", ".join(family.declared()).replace("_", " ")
            self._fold.param.update(title=forms.fold_title(f"Options: {names}"), visible=bool(names))
        finally:
            self._filling = False


def _linked(link: Mapping[str, str]) -> Recipe:
    family = FAMILIES.find(link["family"])
    declared = family.declared()
    options = {name: forms.from_text(name, declared[name], link[name]) for name in declared if name in link}
    size = forms.as_number("The size", link.get("size", str(family.default_size)))
    return Recipe(family.key, size, forms.as_number("The seed", link.get("seed", "1")), options)
