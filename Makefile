PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
OUT ?= pvbench-report
OLDER ?= fe5d2bc
BASELINE := tests/baseline.json

# A strict editable install links file by file, so its stamp is named after the list of files.
SOURCES := $(sort $(shell find app harness methods reference reports -type f -not -path '*/__pycache__/*'))
STAMP := $(VENV)/installed-$(firstword $(shell echo $(SOURCES) | cksum))
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check \
	--config-settings editable_mode=strict --editable

.PHONY: report test lint check baseline bench bench-report install dev

report: install
	$(BIN)/pvbench report --out $(OUT)

test: dev
	$(BIN)/pytest --numprocesses auto --dist loadfile $(ONLY)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p pvbench
	$(BIN)/mypy examples benchmarks
	$(BIN)/lint-imports

check: report
	$(BIN)/pvbench compare $(BASELINE) $(OUT)/results.json --out $(OUT)/regression

baseline: report
	$(BIN)/pvbench compare $(BASELINE) $(OUT)/results.json --update

bench: dev
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/exported.py

bench-report: dev
	$(BIN)/python benchmarks/report.py $(OLDER)

install: $(STAMP)
dev: $(STAMP)-dev

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(STAMP): pyproject.toml | $(BIN)/python
	rm -f $(VENV)/installed-*
	$(INSTALL) '.[peers]'
	touch $@

$(STAMP)-dev: pyproject.toml | $(BIN)/python
	rm -f $(VENV)/installed-*
	$(INSTALL) '.[dev]'
	touch $(STAMP) $@
