PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
PYTEST := $(BIN)/pytest -n 2 --dist worksteal
COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes \
	--no-header --no-annotate

.PHONY: help install demo test test-slow test-emulated test-wheel lint docs bench hil lock

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  %-14s %s\n", $$1, $$2}' Makefile

install: $(READY) ## Create .venv with the locked dependencies

$(READY): pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --require-hashes --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

demo: $(READY) ## Fly the shared-slot scenario and write its report
	$(BIN)/lookout run shared-slot

test: $(READY) ## Run the quick tests
	$(PYTEST) -m "not slow and not emulated"

test-slow: $(READY) ## Run the long closed loops and the statistical tests
	$(PYTEST) -m "slow and not emulated"

test-emulated: $(READY) ## Run the tests that need the emulated aarch64 board
	$(BIN)/pytest -m emulated

test-wheel: ## Install from a wheel and from git, and run with no network
	.ci/check-wheel

lint: $(READY) ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY) ## Print the reference pages again from the code
	$(BIN)/python -m tests.pages

bench: $(READY) ## Measure speed and memory beside peers
	$(BIN)/python -m benchmarks

hil: $(READY) ## Judge flight on a board: make hil BOARD=emulated
	$(BIN)/lookout-hil run --board $(or $(BOARD),local)

lock: $(READY) ## Resolve both lock files again
	$(COMPILE) --all-extras pyproject.toml -o requirements.lock
	$(COMPILE) -c requirements.lock config/flight-requirements.in -o config/flight-requirements.lock
