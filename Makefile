PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
OUT ?= pvbench-report
OLDER ?= 7b81925
BASELINE := tests/baseline.json

# A strict editable install links file by file, so its stamp is named after the list of files.
SOURCES := $(sort $(shell find app harness methods reference reports -type f -not -path '*/__pycache__/*'))
STAMP := $(VENV)/installed-$(firstword $(shell echo $(SOURCES) | cksum))
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check \
	--config-settings editable_mode=strict --editable

# Prints which Python runs it, or nothing if that is too old or does not start.
IDENTIFY := -c 'import sys; print(sys.base_prefix + sys.version if sys.version_info >= (3, 11) else "")'
IN_VENV := $(shell test -e $(BIN)/pip && $(BIN)/python $(IDENTIFY) 2>/dev/null)
CHOSEN := $(if $(filter file,$(origin PYTHON)),$(IN_VENV),$(shell $(PYTHON) $(IDENTIFY) 2>/dev/null))

# The environment is made again if it has no pip or no fit Python, or if PYTHON= names another.
ifneq ($(CHOSEN),$(or $(IN_VENV),none))
.PHONY: $(VENV)/pyvenv.cfg
endif

.PHONY: report test lint check baseline bench bench-report figures install dev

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
	$(BIN)/python benchmarks/precision.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/exported.py

bench-report: dev
	$(BIN)/python benchmarks/report.py $(OLDER)

figures: dev
	$(BIN)/python benchmarks/doc_figures.py

install: $(STAMP)
dev: $(STAMP)-dev

$(VENV)/pyvenv.cfg:
	@test -n "$$($(PYTHON) $(IDENTIFY))" || { \
		echo "pvbench needs Python 3.11 or later, which $(PYTHON) is not." \
			"Name one, as in: make $(MAKECMDGOALS) PYTHON=python3.13" >&2; exit 1; }
	$(PYTHON) -m venv --clear $(VENV)

$(STAMP): pyproject.toml $(VENV)/pyvenv.cfg
	rm -f $(VENV)/installed-*
	$(INSTALL) '.[peers]'
	touch $@

$(STAMP)-dev: pyproject.toml $(VENV)/pyvenv.cfg
	rm -f $(VENV)/installed-*
	$(INSTALL) '.[dev]'
	touch $(STAMP) $@
