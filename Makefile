export PYTHON ?= python3
BIN := .venv/bin
EXTRAS := $(if $(filter test lint pytest,$(MAKECMDGOALS)),[dev])
PACKAGES := .venv/.installed$(if $(EXTRAS),-dev)

.PHONY: run test lint pytest petsc install clean

run: install
	$(BIN)/python -m pipeline problem=pde precond=schur stop=ipminres

test: lint pytest

lint: $(PACKAGES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pytest: install .venv/.cholmod .venv/.compiled
	$(BIN)/python -m pytest -n 2 --dist worksteal

install: $(PACKAGES)

# PETSc with hypre and MUMPS has no wheel, so it gets an environment of its own from conda-forge.
CONDA ?= micromamba
petsc: .venv-petsc/.installed
	.venv-petsc/bin/python -m pytest tests/plugins/petsc

.venv-petsc/bin/mpiexec:
	$(CONDA) create --yes --prefix $(CURDIR)/.venv-petsc --override-channels --channel conda-forge \
		python=3.11 pip 'petsc4py>=3.25' 'petsc=*=real*' 'mpi4py>=4' mpich

.venv-petsc/.installed: pyproject.toml | .venv-petsc/bin/mpiexec
	.venv-petsc/bin/python -m pip install --quiet --no-compile --editable . pytest
	touch $@

$(PACKAGES): pyproject.toml
	sh .ci/install --editable '.$(EXTRAS)'
	touch $@

.venv/.cholmod: $(PACKAGES) .venv/.suitesparse
	sh .ci/install-cholmod
	touch $@

.venv/.suitesparse:
	sh .ci/install-suitesparse
	mkdir -p .venv && touch $@

.venv/.compiled: $(PACKAGES)
	$(BIN)/python -m pipeline compile
	touch $@

clean:
	rm -rf .venv .venv-petsc .mypy_cache .ruff_cache .pytest_cache .import_linter_cache
