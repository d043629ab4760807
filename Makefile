# Every target sets up .venv first. Choose its interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary \
	-c constraints.txt
READY := .venv/.installed
# Idle BLAS threads spin, and would slow the other worker.
WORKERS ?= 2
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n $(WORKERS)
# A file's tests stay on one worker, where they share their fixtures, as a notebook's cells share
# their kernel. Long tests that share nothing go to whichever worker is free.
BY_FILE := NUMBA_NUM_THREADS=1 $(PYTEST) --dist loadfile
BY_TEST := $(PYTEST) --dist load --maxschedchunk 1

.PHONY: help notebooks lab test test-sweeps test-browser test-install lint
.PHONY: accuracy bench results refresh

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-14s %s\n", $$1, $$2}' Makefile

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || test -x $(BIN)/pip || \
		{ echo "rbfkit needs Python 3.11 or later: make PYTHON=/path/to/python ..." >&2; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) -e ".[dev]"
	touch $@

notebooks: $(READY) ## Run the notebooks into outputs/quick/; ARGS goes to `rbfkit run`
	$(BIN)/python -m rbfkit run $(ARGS)

lab: $(READY) ## Open the notebooks in JupyterLab
	$(BIN)/python -m jupyterlab --notebook-dir=. notebooks/00_start_here.ipynb $(ARGS)

test: $(READY) ## Run the tests, and compare the notebooks with their stored outputs
	$(BIN)/python tools/warm_up.py
	$(BY_FILE) --nbval --nbval-current-env --nbval-sanitize-with tests/nbval.cfg \
		-p socket_files notebooks/*.ipynb tests -m "not sweep"

test-sweeps: $(READY) ## Run the long sweeps over seeds and sizes, which `make test` leaves out
	$(BIN)/python tools/warm_up.py
	NUMBA_NUM_THREADS=1 $(BY_TEST) -m sweep

test-browser: $(READY) ## Move the sliders in Chromium: the one on PATH, or else Playwright's
	command -v chromium || command -v chromium-browser || $(BIN)/python -m playwright install chromium
	$(BIN)/python tools/warm_up.py
	$(BY_TEST) tests/browser

test-install: $(READY) ## Install a wheel and the last commit into new environments, and use them
	$(BY_TEST) tests/test_install.py

lint: $(READY) ## Check style, types and the layers of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

accuracy: $(READY) ## Run the accuracy suite; ARGS="--drawings 0 100" or "--campaign 0 100" for a campaign
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

bench: $(READY) ## Install the peers and time rbfkit against them
	$(INSTALL) -e ".[bench]"
	$(BIN)/python -m benchmarks $(ARGS)

results: $(READY) ## Run the standard preset into outputs/standard/, which is committed
	$(BIN)/python tools/record_results.py
	$(BIN)/python tools/collect_claims.py

refresh: $(READY) ## Renew the outputs stored in notebooks/; ARGS chooses among them
	$(BIN)/python tools/warm_up.py
	$(BIN)/python tools/refresh_notebooks.py $(ARGS)
