PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint benchmark

demo: $(VENV)/.with-nothing
	$(BIN)/adaptive-runtime demo

test: $(VENV)/.with-test
	$(BIN)/pytest --numprocesses auto --dist worksteal

lint: $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p adaptive_runtime
	$(BIN)/lint-imports

benchmark: $(VENV)/.with-benchmark
	$(BIN)/python benchmarks/speed/compare.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter nothing,$*),,[$*])"
	touch $@
