PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test test-unit soak lint docs bench

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[deep,cluster,dev]"
	touch $@

demo: install
	$(BIN)/turbine-dag demo demo-farm

test: test-unit
	$(BIN)/pytest -m "slow and not soak" -n 2 --dist loadfile

test-unit: install
	$(BIN)/pytest -m "not slow and not soak" -n 2 --dist loadfile

soak: install
	$(BIN)/pytest -m soak -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python docs/generate.py

bench: install
	$(BIN)/python benchmarks/fleet.py --against c00e538
