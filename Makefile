# On Debian 12 or 13 each target installs what it lacks. Elsewhere it names what is missing.
PYTHON ?= /usr/bin/python3
BIN := .venv/bin
NATIVE := $(wildcard native/*/*.c native/*/*.h native/*/*.py)
GUEST_TESTS := guest and not long
export PYTHONDONTWRITEBYTECODE =

.PHONY: demo test test-all test-host test-guest test-debian quick lint bench clean

demo: .venv/.built
	$(BIN)/wddmkms panic "Disk failed" --log docs/demo.log --preview demo.png
	@echo "Wrote demo.png"

test: lint
	@.ci/packages quick test
	$(BIN)/python -m tests.guest.disks
	$(MAKE) --no-print-directory --keep-going --jobs=2 test-host test-guest

test-all:
	$(MAKE) --no-print-directory test GUEST_TESTS=guest

test-host:
	$(BIN)/pytest -q -m "not guest"

test-guest:
	$(BIN)/pytest -q -m "$(GUEST_TESTS)" -p no:cacheprovider --durations=5

test-debian:
	@.ci/fresh-debian $(RELEASE)

quick: lint
	@.ci/packages quick
	$(BIN)/pytest -q -m "not guest and not slow"

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.tools
	@.ci/packages test bench
	$(BIN)/python benchmarks/blitter.py
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.guest

.venv/.built: pyproject.toml setup.py $(NATIVE)
	@.ci/packages build
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@# Python prefers an extension to a .py, so one left by an older build would hide _blit.py.
	rm -f wddmkms/display/_blit.*so build/lib*/wddmkms/display/_blit.*so
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.tools: .venv/.built
	$(BIN)/pip install --quiet --editable ".[test]"
	@touch $@

clean:
	rm -rf .venv build dist demo.png *.egg-info wddmkms/*.so wddmkms/*/*.so
