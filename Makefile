PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
# Debian's eslint keeps its modules where only Debian's own Node looks.
ESLINT := NODE_PATH=/usr/share/nodejs ESLINT_USE_FLAT_CONFIG=false eslint

.PHONY: run lab test lint reference

run: $(VENV)/.app
	$(BIN)/spinscape serve $(ARGS)

lab: $(VENV)/.notebook
	$(BIN)/jupyter lab notebooks $(ARGS)

test: lint $(VENV)/.browser
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	@if command -v eslint >/dev/null || [ -n "$$CI" ]; then echo eslint app; $(ESLINT) app; \
	else echo "The JavaScript was not checked: eslint is not installed (apt-get install eslint)."; fi

reference: $(VENV)/.app
	$(BIN)/python docs/make_reference.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "Spinscape needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.app: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Spinscape into $(VENV). This takes a minute or two."
	$(INSTALL) '.[ocean]'
	@touch $@

$(VENV)/.notebook: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[notebook,ocean]'
	@touch $@ $(VENV)/.app

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	@touch $@ $(VENV)/.app $(VENV)/.notebook

# The system's Chromium serves if there is one. With no browser at all its tests skip, and under CI they fail.
$(VENV)/.browser: | $(VENV)/.dev
	@{ command -v chromium || command -v chromium-browser; } >/dev/null || $(BIN)/playwright install chromium || true
	@touch $@
