PYTHON ?= python3
# All of the machine's, unless given.
CORES ?=
# More options for Snakemake, such as ARGS="fig04" or ARGS="--configfile mine.yaml".
ARGS ?=
# For `make published`: a folder with copies of the public releases.
RELEASES ?=
PYTEST = .venv/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

export PATH := $(CURDIR)/.venv/bin:$(PATH)
# Bytecode is made on first use. Without it, each of a run's many jobs would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

PIP = .venv/bin/python -m pip --disable-pip-version-check

.PHONY: run paper published install timing test test-slow test-lowest test-slurm test-wheel lint docs benchmark lock

run: install
	.venv/bin/ptaselect workflow $(if $(CORES),--cores=$(CORES)) $(ARGS)

paper: install
	.venv/bin/ptaselect workflow --paper $(if $(CORES),--cores=$(CORES)) $(ARGS)

# Downloads each release, unless RELEASES names a folder that holds a copy.
published: timing
	.venv/bin/ptaselect workflow --configfile config/published.yaml $(if $(CORES),--cores=$(CORES)) \
	$(if $(RELEASES),--config "release_copies=$(RELEASES)") $(ARGS)

timing: install .venv/timing.installed

install: .venv/run.installed .venv/compiled

test: .venv/test.installed .venv/compiled
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/test.installed .venv/compiled
	$(PYTEST) -m slow $(ARGS)

# The lowest versions that pyproject.toml allows, on the oldest Python. Needs uv.
# The tests' own tools have no bounds, so they come in a second step. enterprise and libstempo are left out.
test-lowest:
	uv venv --quiet --clear --python 3.11 .venv-lowest
	uv pip compile --quiet --python .venv-lowest --resolution lowest-direct pyproject.toml \
	--extra astropy --extra dynesty --extra pint --extra slurm --output-file .venv-lowest/lowest.lock
	uv pip install --quiet --python .venv-lowest --requirement .venv-lowest/lowest.lock --editable '.[test]'
	PATH="$(CURDIR)/.venv-lowest/bin:$$PATH" .venv-lowest/bin/pytest $(ARGS)

# Needs root, and Debian's SLURM and MariaDB. Each test starts a site of its own, and mostly waits on it.
test-slurm: .venv/dev.installed .venv/compiled
	@tests/workflow/with-slurm true
	PTASELECT_TEST_SLURM=1 .venv/bin/pytest --numprocesses 6 --maxschedchunk 1 -m slurm tests/workflow $(ARGS)

test-wheel:
	PYTHON=$(PYTHON) tests/workflow/check-wheel

lint: .venv/dev.installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache
	.venv/bin/snakefmt --check Snakefile workflow
	.venv/bin/snakemake --lint

docs: .venv/docs.installed
	.venv/bin/python docs/generate.py $(ARGS)
	.venv/bin/sphinx-build --quiet --fail-on-warning --nitpicky --fresh-env --doctree-dir build/doctrees docs build/docs
	@echo "Open build/docs/index.html"

benchmark: .venv/dev.installed
	.venv/bin/python benchmarks/inference.py $(ARGS)

# run ⊂ test ⊂ dev, and run ⊂ docs ⊂ dev. Only dev, which holds enterprise, needs a compiler and SuiteSparse.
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

# tempo2 from conda-forge, and libstempo built against it. A wheel from pip's cache would be another tempo2's.
# The .pth file sets TEMPO2 for all that this Python runs, such as enterprise, unless the user has set it.
TEMPO2_HOME = $(CURDIR)/.venv/tempo2
.venv/timing.installed: envs/timing.lock | .venv/run.installed
	@command -v c++ > /dev/null || { echo "libstempo needs a C++ compiler: install g++, or Xcode's tools" >&2; exit 1; }
	@conda=$$(command -v micromamba || command -v mamba || command -v conda) || \
	{ echo "tempo2 comes from conda-forge: put micromamba, mamba or conda on PATH" >&2; exit 1; }; \
	rm -rf "$(TEMPO2_HOME)" && \
	"$$conda" create --yes --quiet --prefix "$(TEMPO2_HOME)" --override-channels --channel conda-forge tempo2=2025.02.1
	TEMPO2_PREFIX="$(TEMPO2_HOME)" TEMPO2="$(TEMPO2_HOME)/share/tempo2" \
	$(PIP) install --quiet --no-deps --no-cache-dir --force-reinstall --requirement $<
	echo 'import os, sys; os.environ.setdefault("TEMPO2", sys.prefix + "/tempo2/share/tempo2")' \
	> "$$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/tempo2.pth"
	.venv/bin/python -c 'import libstempo' > /dev/null
	@touch $@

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
	$(LOCK) --extra test --extra lint --extra docs --extra enterprise --extra slurm --output-file envs/dev.lock
	$(LOCK) --extra test --constraint envs/dev.lock --output-file envs/test.lock
	$(LOCK) --extra docs --constraint envs/dev.lock --output-file envs/docs.lock
	$(LOCK) --constraint envs/dev.lock --output-file envs/run.lock
