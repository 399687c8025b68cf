# Each target first sets up .venv, with the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint bench

demo: .venv/installed
	$(BIN)/sweep run csr-fleet
	$(BIN)/sweep query csr-fleet.zarr --var pf --where age=0,25 --where maintenance=normal \
		--where climate=rec34-rev1,rec34-rev2 --mean length,block_coefficient,still_water_ratio

# The tests start hundreds of processes, each of which compiles the source anew where Python may not cache it.
test: .venv/installed-test
	$(BIN)/python -m compileall -q sweep
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy sweep

bench: .venv/installed-bench
	$(BIN)/python benchmarks/form.py

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) --editable '.[$*]'
	touch $@
