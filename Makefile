# Each target sets up .venv first. Pass options with ARGS, as in: make run ARGS="dataset=ihdp"
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable

.PHONY: run test lint setup setup-r reproduce-paper reproduce-paper-quick stress stress-datasets bench lock

run: .venv/.base
	$(BIN)/cm-bench $(ARGS)

test: .venv/.dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reproduce-paper: .venv/.base
	$(BIN)/cm-bench reproduce-paper $(ARGS)

reproduce-paper-quick: .venv/.base
	$(BIN)/cm-bench reproduce-paper --quick $(ARGS)

stress: .venv/.base
	$(BIN)/cm-bench stress $(ARGS)

stress-datasets: .venv/.base
	$(BIN)/cm-bench stress --paper-datasets $(ARGS)

bench: .venv/.dev
	$(BIN)/python scripts/bench.py $(ARGS)

setup: .venv/.dev

setup-r: .venv/.base
	$(INSTALL) ".[r]"

# Needs uv. Versions that still fit are kept; ARGS=--upgrade moves them on.
lock:
	uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate --output-file requirements.lock $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.dev: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch .venv/.base $@
