PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo install test lint benchmark

demo: install
	$(BIN)/gmdb demo $(ARGS)

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/pytest -n auto $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed .venv-peers/installed .venv-sourcespec/installed
	PYTHONPATH=.venv-peers $(BIN)/python benchmarks/rotd50.py
	$(BIN)/python benchmarks/source_spectrum.py .venv-sourcespec/bin/python
	$(BIN)/python benchmarks/regression.py
	PYTHONPATH=.venv-peers OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/mixed_effects.py
	PYTHONPATH=.venv-peers $(BIN)/python benchmarks/structure.py
	$(BIN)/python benchmarks/ridgecrest_holdout.py
	$(BIN)/python benchmarks/simulated_yunnan.py

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "GMDB needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	$(PIP) -r requirements.txt
	$(PIP) --no-deps -e .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(PIP) -r requirements-dev.txt
	touch $@

# Peers live apart from the product, and borrow its NumPy so that the comparison is fair.
.venv-peers/installed: benchmarks/requirements.txt .venv/installed
	$(PIP) --no-deps --upgrade --target .venv-peers -r $<
	touch $@

# SourceSpec needs an older NumPy, and so an environment of its own.
.venv-sourcespec/installed: benchmarks/requirements-sourcespec.txt
	$(PYTHON) -m venv .venv-sourcespec
	.venv-sourcespec/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@
