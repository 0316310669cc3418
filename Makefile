PYTHON ?= python3
BIN := .venv/bin
SOURCES := cpr_dl scripts tests

.PHONY: demo test lint format

demo: .venv/base.installed
	$(BIN)/cpr-dl demo $(if $(FILE),"$(FILE)") $(ARGS) -o demo

test: lint examples/javascript/node_modules
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: .venv/test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check $(SOURCES)
	$(BIN)/lint-imports
	$(BIN)/mypy

format: .venv/test.installed
	$(BIN)/ruff format $(SOURCES)
	$(BIN)/ruff check --fix .

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/test.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[train,test]'
	touch $@ .venv/base.installed

# Without npm, the JavaScript example's test is skipped and says why.
examples/javascript/node_modules: examples/javascript/package.json
	if command -v npm >/dev/null; then cd $(@D) && npm install --no-package-lock --no-audit --no-fund && touch node_modules; fi
