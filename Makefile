PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PORTS := rp2 esp32

.PHONY: demo test bench lint lint-firmware

demo: .venv/.installed
	$(BIN)/capno demo

test: .venv/.installed-dev
	$(BIN)/pytest -n auto

# AREAS="device host" runs only those.
bench: .venv/.installed-bench
	$(BIN)/python -m tests.benchmarks $(AREAS)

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

.PRECIOUS: .typings/%/.installed
.typings/%/.installed: constraints.txt | $(BIN)/python
	$(PIP) --upgrade --target .typings/$* micropython-$*-stubs
	touch $@
