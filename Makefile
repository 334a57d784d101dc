PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench system-packages

demo: .venv/.sim
	$(BIN)/python examples/demo.py build/demo

test: .venv/.dev system-packages
	$(BIN)/python -m pytest -n auto --dist loadgroup $(PYTEST_FLAGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench system-packages
	$(BIN)/python -m bench

system-packages:
	@sh tools/system-packages.sh

# .venv/.NAME says that the extra NAME is installed.
.venv/.%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
