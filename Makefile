# On Debian 12 or 13 each target installs what it lacks. Elsewhere it names what is missing.
PYTHON ?= /usr/bin/python3
BIN := .venv/bin
NATIVE := $(wildcard native/*/*.c native/*/*.h native/*/*.py)
HOST_TESTS := not guest and not long
GUEST_TESTS := guest and not long
ARM_GUESTS := armhf
KERNELS := simpledrm
RELEASES ?= 12 13
ARCHITECTURES ?= amd64 arm64 armhf
export PYTHONDONTWRITEBYTECODE =

.PHONY: demo deb test test-all test-host test-guest test-debian test-oldest quick lint bench clean

demo: .venv/.built
	$(BIN)/wddmkms panic "Disk failed" --log docs/demo.log --preview demo.png
	@echo "Wrote demo.png"

deb:
	@.ci/debs dist "$(RELEASES)" "$(ARCHITECTURES)"
	@ls dist/*.deb

test: lint
	@.ci/packages quick test
	$(BIN)/python -m tests.guest.disks
	$(MAKE) --no-print-directory --keep-going --jobs=2 test-host test-guest

test-all:
	$(MAKE) --no-print-directory test HOST_TESTS="not guest" GUEST_TESTS=guest \
		ARM_GUESTS="armhf arm64" KERNELS="simpledrm newest"

# What later guests need is built here, so that the earlier ones run meanwhile.
test-host:
	$(BIN)/python -m tests.guest.kernels $(KERNELS)
	$(BIN)/python -m tests.guest.disks $(ARM_GUESTS)
	$(BIN)/pytest -q -m "$(HOST_TESTS)"

test-guest:
	$(BIN)/pytest -q -m "$(GUEST_TESTS)" -p no:cacheprovider --durations=5

test-debian:
	@FRESH=1 .ci/in-debian "$(RELEASE)" sh -c '.ci/packages quick && git init -q && make test'

test-oldest:
	@.ci/in-debian 12 .ci/oldest-libraries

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
