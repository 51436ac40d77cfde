# Each target sets up what it needs. PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := $(VENV)-peers
LOWEST := $(VENV)-lowest
QUICK := gpcdl tests/model tests/solver/test_against_dense.py tests/solver/test_arrays.py tests/evaluate \
	tests/dashboard/test_state.py tests/dashboard/test_words.py tests/cli/test_flags.py tests/io \
	--ignore tests/io/test_real_recordings.py --ignore tests/io/test_damage_and_limits.py \
	--deselect tests/dashboard/test_state.py::test_the_report_command \
	--deselect tests/dashboard/test_state.py::test_the_first_screen
# The tests start many processes, and with no bytecode each takes twice as long over its imports.
unexport PYTHONDONTWRITEBYTECODE
LIBRARY := $(shell find gpcdl -name '*.py')

.PHONY: run test test-quick test-lowest lint bench check-install clean

run: $(VENV)/.installed $(VENV)/.cache-checked
	$(BIN)/gpcdl-dashboard $(ARGS)

test: $(VENV)/.installed-dev $(VENV)/.compiled
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

# About a minute: no browser, real recording, slow subprocess or study of accuracy.
test-quick: $(VENV)/.installed-dev $(VENV)/.compiled
	$(BIN)/pytest -n 2 --dist loadfile $(QUICK) $(ARGS)

# Every dependency at the floor that pyproject.toml gives it. Needs Python 3.11, which the floors have wheels for.
test-lowest: $(LOWEST)/.installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/pytest $(QUICK) tests/browser/test_reading_bar.py $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

bench: $(VENV)/.installed-dev $(VENV)/.compiled $(PEERS)/.installed
	$(BIN)/python -m benchmarks --peers-python $(PEERS)/bin/python $(ARGS)

check-install: $(VENV)/.installed-dev
	$(BIN)/python .ci/check_install.py

clean:
	rm -rf $(VENV) $(PEERS) $(LOWEST) build dist *.egg-info

$(VENV)/pyvenv.cfg $(PEERS)/pyvenv.cfg $(LOWEST)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "GPCDL needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(@D) || { rm -f $@; exit 1; }

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --no-compile --editable '.[dev]'
	@touch $@ $(VENV)/.installed

$(PEERS)/.installed: benchmarks/peers-requirements.txt | $(PEERS)/pyvenv.cfg
	$(PEERS)/bin/python -m pip install --requirement $<
	@touch $@

# pip cannot choose the lowest versions, so each floor is pinned.
$(LOWEST)/.installed: pyproject.toml | $(LOWEST)/pyvenv.cfg
	$(LOWEST)/bin/python -c 'import tomllib; print(*tomllib.load(open("$<", "rb"))["project"]["dependencies"], sep="\n")' \
		| sed 's/>=/==/' > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --constraint $(LOWEST)/floors.txt --editable '.[dev]'
	@touch $@

# Numba recompiles a function when its own file changes, but not when one that it calls does.
$(VENV)/.cache-checked: $(shell grep -l -E 'numba|compiled' $(LIBRARY)) | $(VENV)/pyvenv.cfg
	find gpcdl -name '*.nb[ci]' -delete
	@touch $@

# Compile once, so that parallel tests and timed runs do not each do it.
$(VENV)/.compiled: $(VENV)/.cache-checked | $(VENV)/.installed-dev
	$(BIN)/python -c 'import gpcdl, gpcdl_sample_data as data; [gpcdl.fit(s.recording, **s.settings).template_sd for s in map(data.load, data.SAMPLES)]'
	@touch $@
