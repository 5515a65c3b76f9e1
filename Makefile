export PYTHON ?= python3
BIN := .venv/bin
EXTRAS := $(if $(filter test lint pytest quick,$(MAKECMDGOALS)),[dev])
PACKAGES := .venv/.installed$(if $(EXTRAS),-dev)

.PHONY: run test lint pytest quick petsc install clean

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

# About a minute, once the kernels are compiled: a test file or two of each layer.
QUICK := adapters/test_linprog reports/test_comparison cli/test_hydra sweeps/test_names runs/test_rerun \
	tracking/test_descriptions records/test_formats config/test_plan peers/test_peers lasso/test_verifier \
	solver/test_driver solver/test_run simplex/test_ranging methods/test_matrixfree methods/test_halpern \
	systems/test_systems krylov/test_methods prepare/test_presolve diagnostics/test_diagnostics newton/test_observe \
	verify/test_accuracy linalg/test_factorization linalg/test_products contracts/test_qp \
	../plugins/stop/test_rules ../plugins/precond/test_splitting ../problems/files/test_reader ../problems/test_qap
quick: install .venv/.compiled
	$(BIN)/python -m pytest -q $(abspath $(QUICK:%=tests/pipeline/%.py))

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
