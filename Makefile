PYTHON ?= python3
CORES ?= 2
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
# The tests run two at a time, so each gets one thread.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/bin/pytest

.PHONY: setup run lint kernels test accuracy bench test-cluster reference

setup: .venv/installed

.venv/installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gravflow needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --requirement envs/requirements.txt
	.venv/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	.venv/bin/python -m compileall -q src
	touch $@

run: setup
	.venv/bin/snakemake --cores $(CORES)

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/snakefmt --check Snakefile rules
	.venv/bin/lint-imports --no-logo

# These tests call Numba's kernels. Without a cache, each worker and each job would compile them at the same time.
kernels: setup
	$(PYTEST) --quiet $(patsubst %,tests/test_%.py,harmonics orbit noise_model driver)

test: setup
	$(MAKE) --no-print-directory --jobs=2 lint kernels
	$(PYTEST) --numprocesses 2 --dist loadfile --no-loadscope-reorder

# Other people's readers, which the accuracy tests try on our files. Their dependencies stay apart from ours.
.venv/peers/installed: envs/peers.txt .venv/installed
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/python -m pip install --quiet --requirement envs/peers.txt
	touch $@

# A part is a file tests/test_accuracy_PART.py, or `variants`: the long cases in all other files.
ACCURACY_FILES := $(wildcard tests/test_accuracy_*.py)
VARIANT_FILES := $(filter-out $(ACCURACY_FILES),$(wildcard tests/test_*.py))
files_of_part = $(if $(filter variants,$1),$(VARIANT_FILES),tests/test_accuracy_$1.py)

accuracy: setup .venv/peers/installed
	$(PYTEST) -m accuracy --numprocesses 2 --dist loadfile --quiet -raP $(foreach part,$(PARTS),$(call files_of_part,$(part)))

bench: setup
	.venv/bin/python benchmarks/bench.py $(PARTS)

test-cluster: setup
	tools/with_slurm.sh .venv/bin/pytest -m cluster --capture=no

# The config reference and the schemas, from src/gravflow/config.
reference: setup
	.venv/bin/python tools/write_reference.py
