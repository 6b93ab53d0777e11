# Each target makes the environment that it needs, from Python 3.11 or later alone.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Each of these processes starts two Dask workers of its own.
PARALLEL ?= -n 2 --dist loadfile
# Every worker process would otherwise compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-slurm validate notebooks lint bench develop
demo: $(VENV)/.run
	$(BIN)/seaglow demo

test: $(VENV)/.test
	$(BIN)/python -m pytest $(PARALLEL) -m "not slow and not slurm and not validation"

test-slow: $(VENV)/.test
	$(BIN)/python -m pytest $(PARALLEL) -m slow

validate: $(VENV)/.test
	$(BIN)/python -m pytest -m validation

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
demo test test-slow test-slurm validate notebooks bench: $(VENV)/.kernels
$(VENV)/.kernels: $(wildcard pipeline/seaglow/scene/*.py pipeline/seaglow/geometry/*.py) | $(BIN)/pip
	find pipeline -name '*.nb[ic]' -delete
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "seaglow needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

# All the extras in one go, which is quicker than one by one.
develop: | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[lint,test,notebooks]'
	touch $(addprefix $(VENV)/.,run lint test notebooks)

# One of the extras in pyproject.toml.
$(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
