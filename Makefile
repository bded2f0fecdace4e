PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: install demo test lint docs site

install: .venv/installed

.venv/runnable: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) .
	touch $@

.venv/installed: .venv/runnable
	$(PIP) ".[dev,postgres,stores,scale-out]"
	touch $@

demo: .venv/runnable
	$(BIN)/windrel demo

# One worker more than two cores, since the tests of the servers spend much of their time waiting.
# With the cores all in use, the libraries' own threads would only get in each other's way.
test: install
	$(BIN)/python -m compileall -q assets pipelines resources windrel
	OPENBLAS_NUM_THREADS=1 POLARS_MAX_THREADS=1 $(BIN)/python -m pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python -m windrel.reference_pages docs
	$(MAKE) site

site: install
	$(BIN)/mkdocs build --strict
