PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs docs-serve docs-check docs-refresh

run: .venv/.installed
	$(BIN)/asmc run fixtures/example.nex --out example.asmc --force

# The short run compiles the core once, so that the test workers find it in the cache.
test: .venv/.installed-test
	$(BIN)/asmc run fixtures/example.nex --out build/warm-up.asmc --force --seed 1 --tolerance 1
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-docs
	$(BIN)/python -m mkdocs build

docs-serve: .venv/.installed-docs
	$(BIN)/python -m mkdocs serve

docs-check: .venv/.installed-docs
	$(BIN)/python -m manual.examples

docs-refresh: .venv/.installed-docs
	$(BIN)/python -m manual.examples --refresh

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@ .venv/.installed
