PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint docs bench

# Each set of extras is installed once, and again when the package's metadata changes.
$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip

$(VENV)/.core: setup.cfg pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable . $(PINS)
	touch $@

$(VENV)/.with-%: setup.cfg pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]' $(PINS)
	touch $@

demo: $(VENV)/.core
	$(BIN)/maskedsm demo

test: $(VENV)/.with-test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.with-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going docs docs/_build

# The peers pin their own dependencies, so they get an environment of their own.
bench:
	$(MAKE) VENV=.venv-bench PINS='surpyval lifelines' .venv-bench/.core
	OMP_NUM_THREADS=1 .venv-bench/bin/python benchmarks/speed.py
