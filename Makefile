# Each target sets up what it needs in .venv. Choose another interpreter with PYTHON=python3.12.
PYTHON ?= python3
BIN := .venv/bin
# What `make floors` passes to pytest.
TESTS ?= -n auto --maxprocesses 4 --dist worksteal
# Packages are installed without bytecode, so Python must be free to write what the tests import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test kernels lint floors soak soak-inspected bench docs clean

run: .venv/.core
	$(BIN)/mendp check examples/tahara-nishida.toml

test: .venv/.dev
	$(MAKE) --no-print-directory -j2 lint kernels
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

kernels: .venv/.dev
	$(BIN)/python -m tests.warm

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# The tests on the oldest version of each dependency that pyproject.toml allows, in a fresh environment.
floors: .venv/.uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/floors
	$(BIN)/uv pip install --quiet --python .venv/floors --resolution lowest-direct --editable ".[all,dev]"
	.venv/floors/bin/pytest -q $(TESTS)

soak: .venv/.dev
	$(BIN)/python -m tests.soak --cases 5000
	$(BIN)/python -m tests.mdp.soak --cases 2000
	$(BIN)/python -m tests.soak_general --cases 600

soak-inspected: .venv/.dev
	$(BIN)/python tests/inspected/soak.py 1000 1200

bench: .venv/.bench
	$(BIN)/python -m benchmarks.engine
	$(BIN)/python benchmarks/hidden.py
	$(BIN)/python benchmarks/unit.py
	$(BIN)/python benchmarks/fleet.py
	$(BIN)/python benchmarks/general.py

docs: .venv/.docs
	$(BIN)/mkdocs build --strict --quiet
	@echo "Open site/index.html"

clean:
	rm -rf .venv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mendp needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	@touch $@

# uv is the quicker. pip is tried too, since uv does not read its settings, such as a private index.
.venv/.core: EXTRAS :=
.venv/.dev: EXTRAS := [all,dev]
.venv/.bench: EXTRAS := [bench]
.venv/.docs: EXTRAS := [docs]
.venv/.core .venv/.dev .venv/.bench .venv/.docs: pyproject.toml | .venv/.uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable ".$(EXTRAS)" || \
		$(BIN)/python -m pip install --quiet --no-compile --editable ".$(EXTRAS)"
	@touch $@
