# Every target creates .venv when it is needed. Python 3.11 or later is the only prerequisite.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test sweep lint bench paper

demo: .venv/.installed
	$(BIN)/amc-ir analyze samples/overheat.c

test: .venv/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal -m 'not sweep'

# All the tests, with more random programs.
sweep: .venv/.installed-dev
	AMC_IR_PROGRAMS=0:48 $(BIN)/pytest -n auto --dist worksteal

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: paper
	$(BIN)/python -m benchmarks.samples
	$(BIN)/python -m benchmarks.rare
	$(BIN)/python -m benchmarks.equal_time
	$(BIN)/python -m benchmarks.feedback
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.measures
	$(BIN)/python -m benchmarks.sensitivity
	$(BIN)/python -m benchmarks.firmware
	$(BIN)/python -m benchmarks.cliffs
	$(BIN)/python -m benchmarks.many_locals
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.batch

paper: .venv/.installed
	$(BIN)/python -m benchmarks.paper

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q amc_ir amc_ir/cfg amc_ir/domains
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	$(BIN)/python -m compileall -q amc_ir amc_ir/cfg amc_ir/domains
	touch .venv/.installed $@
