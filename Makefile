PYTHON ?= python3
BIN := .venv/bin

# The file that link-demo sends. By default it is the model and the docs. At 5% loss, 10+4 loses
# about one group in 2,300, so a much larger file may not arrive whole.
FILE ?= build/source.tar

.PHONY: gateway-demo link-demo demo test test-slow test-all lint bench bench-all system-packages network-packages

demo: .venv/.sim
	$(BIN)/python examples/demo.py build/demo

gateway-demo: network-packages .venv/.sim
	PATH="$$PATH:/usr/sbin:/sbin" $(BIN)/gebr board demo

link-demo: .venv/.sim $(FILE)
	$(BIN)/gebr link demo $(FILE) --mtu 1500

build/source.tar:
	mkdir -p build
	tar -cf $@ --exclude __pycache__ gebr_ref docs

PYTEST := PATH="$$PATH:/usr/sbin:/sbin" $(BIN)/python -m pytest -n auto --dist loadgroup $(PYTEST_FLAGS)

test: .venv/.dev system-packages
	$(PYTEST) -m 'not slow'

test-slow: .venv/.dev system-packages
	$(PYTEST) -m slow

test-all: test test-slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench system-packages
	$(BIN)/python -m bench

bench-all: .venv/.bench system-packages
	$(BIN)/python -m bench --all

system-packages:
	@sh toolchain/system-packages.sh

network-packages:
	@sh toolchain/system-packages.sh network

# .venv/.NAME says that the extra NAME is installed. Without --use-pep517, Debian 12's pip cannot
# build wavedrom.
.venv/.%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --use-pep517 --editable '.[$*]'
	touch $@
