# Each target sets up what it needs in .venv, with the tested versions of constraints.txt.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: bench test quick floors lint docs benchmarks

# It checks every decision, unless ARGS names a suite or saved results, which take no check.
bench: $(VENV)/core.stamp
	$(BIN)/satselect bench $(if $(filter --suite% --from% --check --no-check,$(ARGS)),,--check) $(ARGS)

# Tests of real files run only if SATENV_DATA names the folder that holds orbits/ and targets/.
test: $(VENV)/dev.stamp
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 $(ARGS)

# Without the tests of training, clusters and processes, or any other that takes seconds.
quick: $(VENV)/dev.stamp
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 -m "not slow" $(ARGS)

# The core at the oldest versions that pyproject.toml allows, in a virtual environment of its own.
# Old libraries call what their newer dependencies have deprecated, so that warning is ignored.
FLOORS ?= .venv-floors
CORE_TESTS ?= tests/test_digests.py tests/test_conformance.py tests/test_vector.py \
	tests/test_steady_info.py tests/test_parallel.py tests/inputs tests/cli tests/jit \
	tests/algorithms tests/objectives
floors: $(FLOORS)/floors.stamp
	$(FLOORS)/bin/python -m pytest -W ignore::DeprecationWarning $(CORE_TESTS) $(ARGS)

$(FLOORS)/floors.stamp: pyproject.toml
	$(PYTHON) -m venv $(FLOORS)
	sed -n '/^dependencies/,/^cluster/p' $< | grep -oE '[a-z0-9-]+>=[0-9.]+' | sed 's/>/=/' \
		> $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --constraint $(FLOORS)/floors.txt \
		--editable ".[gis,multiagent,plot]" pytest geopandas joblib mpmath odfpy openpyxl xlwt
	touch $@

lint: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Every warning is an error, and so is every broken link.
docs: $(VENV)/docs.stamp
	rm -rf build/site docs/reference/api
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/site
	@echo "Open build/site/index.html in a browser."

benchmarks: $(VENV)/benchmarks.stamp
	$(BIN)/python benchmarks/speed/core.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "satenv needs Python 3.11 or newer. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/core.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/%.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	touch $@
