# Each target makes the environment that it needs, from Python 3.11 or later alone.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Every worker process would otherwise compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-slurm notebooks lint bench
demo: $(VENV)/.run
	$(BIN)/seaglow demo

test: $(VENV)/.test
	$(BIN)/python -m pytest -m "not slow and not slurm"

test-slow: $(VENV)/.test
	$(BIN)/python -m pytest -m slow

test-slurm: $(VENV)/.test
	deploy/test-cluster/run $(BIN)/python -m pytest -m slurm tests/cluster

notebooks: $(VENV)/.notebooks
	mkdir -p notebooks/data/executed
	$(BIN)/jupyter-execute --output='data/executed/{notebook_name}' notebooks/*.ipynb

bench: $(VENV)/.run
	$(BIN)/python benchmarks/speed.py

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Numba notices an edit to a compiled function, but not to the physics that it calls in other files.
demo test test-slow test-slurm notebooks bench: $(VENV)/.kernels
$(VENV)/.kernels: $(wildcard pipeline/seaglow/scene/*.py pipeline/seaglow/geometry/*.py) | $(BIN)/pip
	find pipeline -name '*.nb[ic]' -delete
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "seaglow needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

# One of the extras in pyproject.toml.
$(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
