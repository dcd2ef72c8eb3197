# Each target sets up what it needs in .venv. Only Python 3.11 or later and make are assumed.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

# An installed copy has compiled bytecode. Without it, every process that make starts would be slower.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench

demo: .venv/has-product
	$(BIN)/cfrwarehouse demo demo

# Some tests wait for the clock, so three workers suit even two cores. MARKERS= runs every test.
MARKERS ?= not accuracy
test: .venv/has-test
	$(BIN)/pytest --quiet --numprocesses 3 --dist loadfile --no-loadscope-reorder -m '$(MARKERS)'

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/sqlfluff lint sql migrations
	$(BIN)/lint-imports

# PARTS=weekly runs one part alone. benchmarks/speed.py lists them.
bench: .venv/has-product
	$(BIN)/python benchmarks/speed.py $(PARTS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
