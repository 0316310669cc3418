PYTHON ?= python3
# Each is a version, which uv finds or downloads, or the path of an interpreter.
OLDEST_PYTHON ?= 3.11
NEWEST_PYTHON ?= 3.14
# Where test-lowest and test-newest keep their environments, of some gigabytes each.
VENVS ?= .venv
PYTEST_ARGS ?= -n auto --maxprocesses 4 --dist loadfile

BIN := .venv/bin
UV ?= $(BIN)/uv
SOURCES := cpr_dl scripts tests
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo help test test-lowest test-newest lint format reference

demo: .venv/base.installed ## Write the report of a made-up case, or of FILE=..., to demo/
	$(BIN)/cpr-dl demo $(if $(FILE),"$(FILE)") $(ARGS) -o demo

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "%-12s %s\n", $$1, $$2}' Makefile

test: lint examples/javascript/node_modules ## Lint, then test. PYTEST_ARGS=... chooses tests
	$(ONE_THREAD) $(BIN)/pytest $(PYTEST_ARGS)

test-lowest: $(VENVS)/lowest/installed ## Test on the lowest versions that pyproject.toml allows
	$(ONE_THREAD) $(<D)/bin/pytest $(PYTEST_ARGS)

test-newest: $(VENVS)/newest/installed ## Test on the newest Python
	$(ONE_THREAD) $(<D)/bin/pytest $(PYTEST_ARGS)

lint: .venv/test.installed ## Check style, imports and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check $(SOURCES)
	$(BIN)/lint-imports
	$(BIN)/mypy

format: .venv/test.installed ## Format the code
	$(BIN)/ruff format $(SOURCES)
	$(BIN)/ruff check --fix .

reference: .venv/test.installed ## Write docs/reference.md and docs/commands.md anew
	$(BIN)/python scripts/make_reference.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(BIN)/pip install --quiet uv

.venv/base.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/test.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[train,test]'
	touch $@ .venv/base.installed

# The test tools have no lower bounds, so they come second, and may not raise what is installed.
$(VENVS)/lowest/installed: pyproject.toml | $(filter $(BIN)/uv,$(UV))
	$(UV) venv --quiet --clear --seed --python $(OLDEST_PYTHON) $(@D)
	$(UV) pip install --quiet --python $(@D) --resolution lowest-direct --editable '.[train]'
	$(UV) pip freeze --quiet --python $(@D) --exclude-editable > $(@D)/versions.txt
	$(UV) pip install --quiet --python $(@D) --constraint $(@D)/versions.txt --editable '.[test]'
	touch $@

$(VENVS)/newest/installed: pyproject.toml | $(filter $(BIN)/uv,$(UV))
	$(UV) venv --quiet --clear --seed --python $(NEWEST_PYTHON) $(@D)
	$(UV) pip install --quiet --python $(@D) --editable '.[train,test]'
	touch $@

# Without npm, the JavaScript example's test is skipped and says why.
examples/javascript/node_modules: examples/javascript/package.json
	if command -v npm >/dev/null; then cd $(@D) && npm install --no-package-lock --no-audit --no-fund && touch node_modules; fi
