PYTHON ?= python3
BIN := .venv/bin
# Each target installs what it needs. A stamp in .venv records that an extra is there.
# The stamp "core" stands for the package with no extra.
extras = $(addprefix .venv/.has-,$(1))
# pip compiles no bytecode, which saves time. Python must then be allowed to store what it compiles.
unexport PYTHONDONTWRITEBYTECODE
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

# The pins have wheels for Python 3.11 to 3.14. No target compiles anything.
IS_PINNED := $(BIN)/python -c 'import sys; sys.exit(sys.version_info >= (3, 15))'
UNPINNED := The pinned versions end at Python 3.14, so the newest versions are installed instead. \
	Stored outputs may differ in a last digit.
NOT_INSTALLED := The installation failed. If pip reports a connection error, check the network, and run \
	make again. If it only found no matching distribution, a package has no wheel for this Python. \
	Python 3.13 works: delete .venv, and add PYTHON=python3.13 to the make command.

# An environment stores absolute paths, so it breaks if the folder moves, and a copy of it runs the
# original's package. With -I, Python does not search the current folder.
FINDS_THIS_FOLDER := $(BIN)/python -I -c 'import importlib.util, os, sys; \
	found = importlib.util.find_spec("priorcond").origin; \
	sys.exit(not os.path.samefile(found, "priorcond/__init__.py"))' 2>/dev/null
MOVED := The Python in .venv does not find priorcond in this folder, which may have been renamed, \
	moved or copied. Delete .venv, and run make again. If you added packages of your own to .venv, \
	install them again afterwards.

.PHONY: paper figures test test-browser test-wheel test-conda lab book bench refresh check-venv
.NOTPARALLEL:

paper: .venv/.has-core  # run notebooks 01 to 05, write the paper's figures and print its claims
	@$(BIN)/priorcond reproduce . --only 01 02 03 04 05

figures: $(call extras,meg)  # the same for every notebook and every figure
	@$(BIN)/priorcond reproduce .

test: $(call extras,meg dask test)  # NBVAL=--again also runs every cell a second time
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(PYTEST)
	$(PYTEST) --nbval --nbval-current-env $(NBVAL) notebooks

test-browser: book $(call extras,lab meg dask test)  # needs Chromium or Chrome
	$(BIN)/pytest -q -m "browser or pins"

test-wheel: $(call extras,test)
	$(BIN)/pytest -q -m "wheel or settings" tests/project tests/notebooks/test_settings.py

test-conda:  # needs micromamba, mamba or conda
	bash .ci/conda

lab: $(call extras,lab meg)  # --allow-root is for containers
	$(BIN)/jupyter lab notebooks/00_start_here.ipynb --ServerApp.root_dir=. --allow-root

book: $(call extras,book)  # a static site in build/book, from the stored outputs
	rm -rf build/book build/doctrees build/jupyter_execute  # which may hold deleted solutions
	$(BIN)/sphinx-build -q -W --keep-going -E -c docs -d build/doctrees . build/book

bench: $(call extras,test)
	$(BIN)/python -m tests.benchmarks $(PART)

refresh: $(call extras,meg)  # store new outputs in all notebooks, or in some: make refresh NB="04 05"
	$(BIN)/python -m priorcond.cli._refresh $(NB)

check-venv:  # runs before every target that uses .venv, once that has a stamp
	@test -z '$(wildcard .venv/.has-*)' || $(FINDS_THIS_FOLDER) || { echo '$(MOVED)' >&2; exit 1; }

.venv/.has-%: pyproject.toml constraints.txt | check-venv
	@test -x $(BIN)/pip || $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@if $(IS_PINNED); then pins='-c constraints.txt'; else pins=; echo '$(UNPINNED)'; fi; \
	$(BIN)/python -m pip install --only-binary :all: --no-compile $$pins -e '.$(filter-out [core],[$*])' \
		|| { echo '$(NOT_INSTALLED)' >&2; exit 1; }
	touch $@
