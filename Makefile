PYTHON ?= python3
VENV ?= .venv
ENGINE ?= build/engine
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

SOURCES := meson.build meson.options \
	$(shell find csrc datasets rfsrc tools -type f -not -path '*/__pycache__/*')

.PHONY: demo build test test-slow test-browser test-platforms test-lowest test-sanitized
.PHONY: wheels lint docs benchmark benchmark-accuracy clean always

# The files run side by side, so an idle thread must sleep rather than spin.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 \
	$(BIN)/python -m pytest -q
SIDE_BY_SIDE := -n auto --maxprocesses 4 --dist loadfile

demo: build
	$(BIN)/python vignettes/getting_started.py

test: build $(VENV)/.requirements-test
	$(PYTEST) $(SIDE_BY_SIDE) -m "not slow" $(ARGS)

test-slow: build $(VENV)/.requirements-test
	$(PYTEST) $(SIDE_BY_SIDE) -m slow $(ARGS)

# PLATFORMS may name some of linux, linux-arm, windows, macos and macos-intel.
wheels: $(VENV)/.requirements-wheels
	$(BIN)/python tools/build_wheels.py $(PLATFORMS)

test-platforms: build wheels $(VENV)/.requirements-test
	PLATFORMS="$(PLATFORMS)" $(PYTEST) tests/emulated/test_*.py $(ARGS)

# It drives the Chromium that is installed, or the one that CHROMIUM names.
test-browser: build $(VENV)/.requirements-test $(VENV)/.requirements-browser
	$(PYTEST) tests/browser/test_*.py $(ARGS)

test-lowest:
	$(MAKE) test test-slow VENV=build/lowest/venv ENGINE=build/lowest/engine PINS=--lowest

test-sanitized: build $(VENV)/.requirements-test
	$(BIN)/python tools/run_sanitized.py $(ARGS)

build: $(VENV)/.built

lint: $(VENV)/.requirements-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(shell find csrc -name '*.[ch]')
	$(BIN)/python tools/compile_strictly.py

docs: build $(VENV)/.requirements-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees \
		. build/site

benchmark: build
	$(BIN)/python -m benchmarks $(ARGS)

benchmark-accuracy: build $(VENV)/.requirements-sklearn
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

clean:
	rm -rf build dist $(VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

.PRECIOUS: $(VENV)/.requirements-%
$(VENV)/.requirements-%: pyproject.toml | $(BIN)/python
	$(BIN)/python tools/list_requirements.py $(PINS) $* > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	touch $@

# Dates alone do not show a file that was moved or removed; this list does.
$(VENV)/.sources: always | $(BIN)/python
	@echo $(sort $(SOURCES)) | cmp -s - $@ || echo $(sort $(SOURCES)) > $@

# The build folder is kept, so that only what changed is compiled again.
$(VENV)/.built: $(VENV)/.requirements-build $(VENV)/.sources $(SOURCES)
	$(BIN)/python -m pip install --quiet --no-build-isolation --no-deps \
		--config-settings=build-dir=$(ENGINE) .
	touch $@
