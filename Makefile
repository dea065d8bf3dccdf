# Each target sets up what it needs in .venv, at the versions pinned in deploy/constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
PINS := deploy/constraints.txt

.PHONY: demo test lint bench bench-quick pins

demo: .venv/with-plot
	$(BIN)/dispatchd demo $(ARGS)

test: .venv/with-dev
	$(BIN)/dispatchd kernels
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(ARGS)

bench-quick: .venv/with-bench
	$(BIN)/python -m benchmarks --quick $(ARGS)

pins: $(BIN)/pip
	$(BIN)/pip install -q uv
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate -o $(PINS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml $(PINS) | $(BIN)/pip
	$(BIN)/pip install -q -c $(PINS) -e ".[$*]"
	touch $@
