PYTHON ?= python3
CORES ?= all
# More options for Snakemake, such as ARGS="fig04" or ARGS="--configfile mine.yaml".
ARGS ?=
# The real data releases that the benchmarks read.
RELEASES ?= ../shared/releases

export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: run paper install test lint benchmark lock

run: .venv/run.installed
	.venv/bin/snakemake $(ARGS) --cores $(CORES)

paper: .venv/run.installed
	.venv/bin/snakemake $(ARGS) --cores $(CORES) --configfile config/paper.yaml

install: .venv/run.installed

test: .venv/test.installed
	.venv/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/dev.installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/snakefmt --check Snakefile workflow
	.venv/bin/snakemake --lint

benchmark: .venv/dev.installed
	.venv/bin/python benchmarks/inference.py

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

# run ⊂ test ⊂ dev. Only dev, which holds enterprise, needs a compiler and SuiteSparse.
.venv/%.installed: envs/%.lock pyproject.toml | .venv/pyvenv.cfg
	.venv/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --requirement $< --editable .
	touch $@

# Needs uv.
LOCK = uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
lock:
	$(LOCK) --extra test --extra lint --extra enterprise --extra slurm --output-file envs/dev.lock
	$(LOCK) --extra test --constraint envs/dev.lock --output-file envs/test.lock
	$(LOCK) --constraint envs/dev.lock --output-file envs/run.lock
