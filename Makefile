PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin

.PHONY: demo test lint benchmark

demo: .venv/installed
	mkdir -p demo
	cd demo && "$(BIN)/moegf" convert && "$(BIN)/moegf" solve && "$(BIN)/moegf" validate \
		&& "$(BIN)/moegf" report

test: .venv/installed-dev
	"$(BIN)/python" -m pytest -n auto

lint: .venv/installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

benchmark: .venv/installed-dev
	"$(BIN)/python" benchmarks/speed.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt .venv/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt .venv/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@ .venv/installed
