PYTHON ?= python3
# All of the machine's, unless given.
CORES ?=
# More options for Snakemake, such as ARGS="fig04" or ARGS="--configfile mine.yaml".
ARGS ?=

export PATH := $(CURDIR)/.venv/bin:$(PATH)
# Bytecode is made on first use. Without it, each of a run's many jobs would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

PIP = .venv/bin/python -m pip --disable-pip-version-check

.PHONY: run paper install test test-slurm test-wheel lint benchmark lock

run: install
	.venv/bin/ptaselect workflow $(if $(CORES),--cores=$(CORES)) $(ARGS)

paper: install
	.venv/bin/ptaselect workflow --paper $(if $(CORES),--cores=$(CORES)) $(ARGS)

install: .venv/run.installed .venv/compiled

test: .venv/test.installed .venv/compiled
	.venv/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

# Needs root, and Debian's SLURM packages.
test-slurm: .venv/dev.installed .venv/compiled
	tests/workflow/with-slurm .venv/bin/pytest tests/workflow/test_slurm.py $(ARGS)

test-wheel:
	PYTHON=$(PYTHON) tests/workflow/check-wheel

lint: .venv/dev.installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache
	.venv/bin/snakefmt --check Snakefile workflow
	.venv/bin/snakemake --lint

benchmark: .venv/dev.installed
	.venv/bin/python benchmarks/inference.py $(ARGS)

# run ⊂ test ⊂ dev. Only dev, which holds enterprise, needs a compiler and SuiteSparse.
# uv is several times as quick, but knows no index that pip was told to use. pip installs whatever it has left.
# pip can take half a package for a whole one, so an installation that was cut short starts afresh.
.venv/%.installed: envs/%.lock pyproject.toml $(wildcard .venv/unfinished)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12 ...")'
	@if [ -e .venv/unfinished ]; then find .venv -mindepth 1 ! -path .venv/unfinished -delete; fi
	@mkdir -p .venv && touch .venv/unfinished
	[ -e .venv/pyvenv.cfg ] || $(PYTHON) -m venv .venv
	@[ -e .venv/bin/pip ] || .venv/bin/python -m ensurepip --default-pip > /dev/null
	@$(PIP) config list | grep -q '\.index-url=' || \
	{ $(PIP) install --quiet --only-binary uv uv && .venv/bin/uv pip install --quiet --python .venv --no-deps --requirement $<; } || true
	$(PIP) install --quiet --no-compile --no-deps --requirement $< --editable .
	@rm .venv/unfinished && touch $@

# The kernels in two processes, and the bytecode of the main imports in a third, before any jobs race for them.
.venv/compiled: $(shell find src scripts -name '*.py')
	.venv/bin/python -m compileall -q src scripts
	.venv/bin/python -c 'import snakemake.cli, ptaselect.study.ratios, ptaselect.study.bayes, ptaselect.paper.figures.bayes' & \
	.venv/bin/python -m ptaselect.inference.precompile && wait $$!
	@touch $@

.NOTPARALLEL:

# Needs uv.
LOCK = uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
lock:
	$(LOCK) --extra test --extra lint --extra enterprise --extra slurm --output-file envs/dev.lock
	$(LOCK) --extra test --constraint envs/dev.lock --output-file envs/test.lock
	$(LOCK) --constraint envs/dev.lock --output-file envs/run.lock
