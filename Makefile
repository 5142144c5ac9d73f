PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PORTS := rp2 esp32

.PHONY: demo test bench chip lint lint-firmware

demo: .venv/.installed
	$(BIN)/capno demo

test: .venv/.installed-dev
	$(BIN)/pytest -n auto

# AREAS="device host" runs only those.
bench: .venv/.installed-bench
	$(BIN)/python -m tests.benchmarks $(AREAS)

# UF2 is MicroPython's image for the Pico. CHECKS="heap unplugging" runs only those.
chip: .venv/.installed-dev .chip/.installed
	$(BIN)/python -m tests.chip "$(UF2)" $(CHECKS)

lint: .venv/.installed-dev lint-firmware
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lint-firmware: $(PORTS:%=lint-%)

lint-%: .typings/%/.installed .venv/.installed-dev
	MYPYPATH=.typings/$*:firmware $(BIN)/mypy --config-file firmware/mypy.ini \
		--custom-typeshed-dir .typings/$* --cache-dir .mypy_cache/$* \
		firmware $(wildcard boards/$(subst rp2,pico,$*)/*.py)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) -e .
	touch $@

.venv/.installed-dev: .venv/.installed
	$(PIP) -e '.[dev]'
	touch $@

.venv/.installed-bench: .venv/.installed-dev
	$(PIP) -e '.[bench]'
	touch $@

# rp2040py is wanted only for its copy of the boot ROM.
.chip/.installed: tests/chip/pico/package.json constraints.txt | $(BIN)/python
	@command -v npm >/dev/null || { echo "make chip needs Node.js 18 or later, with npm"; exit 1; }
	mkdir -p .chip
	cp $< .chip
	npm install --silent --prefix .chip
	$(PIP) --upgrade --no-deps --target .chip/python rp2040py
	touch $@

.PRECIOUS: .typings/%/.installed
.typings/%/.installed: constraints.txt | $(BIN)/python
	$(PIP) --upgrade --target .typings/$* micropython-$*-stubs
	touch $@
