PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run kernels test test-all quick check benchmark site

run: $(VENV)/installed
	$(BIN)/dpd app $(ARGS)

# The tests start many processes, which should not each compile the package and its kernels anew.
kernels: $(VENV)/installed-dev
	$(BIN)/python -m compileall -q dpdcore pages
	$(BIN)/python -m dpdcore.kernels

test: kernels
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not thorough" $(ARGS)

test-all: kernels
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

quick: kernels
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not slow and not browser and not thorough" $(ARGS)

check: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

site: $(VENV)/installed-dev
	$(BIN)/python -m manual $(ARGS)

benchmark: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

$(VENV)/installed: requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "The pinned packages need Python 3.11 to 3.14. Choose one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed requirements-dev.txt
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	touch $@
