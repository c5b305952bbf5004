# Every target sets up what it needs in .venv. Only Rust and Python must be installed, and for their own targets
# Chromium and actionlint.
PYTHON ?= python3
ACTIONLINT ?= actionlint
# Paths are relative or quoted, so that the folder's name may have a space.
BIN := .venv/bin
EXTENSION := .venv/extension.stamp
TOOLS := .venv/tools.stamp
RUST := $(shell find rust -name '*.rs' -o -name Cargo.toml) Cargo.toml Cargo.lock

ONE_THREAD := FLOQUETRY_PROGRESS=0 RAYON_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# Of the cells that are described twice.
SEED ?= 2030
# The last release.
RELEASED := ce1668b

export PYO3_PYTHON := $(CURDIR)/$(BIN)/python
export MPLBACKEND ?= Agg

.PHONY: demo test browser-test lint workflows docs figures validation estimates slopes autodiff refit semver wheel packages bench kernels clean

demo: $(EXTENSION)
	mkdir -p build && cd build && ../$(BIN)/python ../examples/ring_slots.py

# With this profile and the whole workspace, the tests share the dependencies that the extension has compiled.
test: $(EXTENSION) $(TOOLS)
	cargo test --locked --release --workspace
	$(BIN)/python -m pytest -q -n auto

# It needs Chromium, and leaves its screenshots in build/screenshots.
browser-test: $(EXTENSION) $(TOOLS)
	$(BIN)/python -m pytest -q tests/browser

lint: $(TOOLS)
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets --all-features -- -D warnings
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	PYTHONPATH=python $(BIN)/lint-imports --no-cache

workflows:
	$(ACTIONLINT) .github/workflows/*.yml

docs: $(EXTENSION) $(TOOLS)
	$(BIN)/sphinx-build -q -W --keep-going docs build/manual
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps -p floquetry

figures: $(EXTENSION) $(TOOLS)
	cd docs/figures && for example in ../../examples/*.py ../../examples/slow/*.py; do ../../$(BIN)/python $$example || exit 1; done
	$(BIN)/python tests/browser/manual_picture.py docs/figures/explore.png

validation: $(EXTENSION) $(TOOLS)
	$(BIN)/python docs/make_validation.py docs/validation.md

estimates: $(EXTENSION) $(TOOLS)
	$(ONE_THREAD) $(BIN)/python tests/random_estimates.py
	$(ONE_THREAD) $(BIN)/python tests/twins.py $(SEED) 2000
	$(ONE_THREAD) $(BIN)/python tests/twins.py $(SEED) 300 100000
	$(ONE_THREAD) $(BIN)/python tests/random_machined.py $(SEED) 200

slopes: $(EXTENSION) $(TOOLS)
	$(ONE_THREAD) $(BIN)/python tests/random_slopes.py $(SEED) 200

# These two take some gigabytes, so `make test` skips their tests until this has run.
autodiff: $(EXTENSION) $(TOOLS)
	$(BIN)/pip install -q jax torch
	$(BIN)/python -m pytest -q tests/test_sensitivity.py -k "jax or torch"

refit: $(TOOLS)
	$(BIN)/python benches/refit.py $(NAMES)

semver:
	cargo semver-checks --version || cargo install --locked cargo-semver-checks
	cargo semver-checks -p floquetry --baseline-rev $(RELEASED) --release-type minor --default-features

wheel: $(BIN)/maturin
	.ci/wheel

packages: wheel
	.ci/packages

bench: $(EXTENSION) $(TOOLS)
	$(BIN)/python benches/run.py $(CASES)

kernels:
	cargo bench --locked -p floquetry --features bench-kernels

clean:
	rm -rf .venv .venv-actionlint .venv-palace .venv-fmmax build dist target python/floquetry/*.so

$(BIN)/maturin:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q "maturin>=1.9.4,<2"

$(TOOLS): requirements-dev.txt | $(BIN)/maturin
	$(BIN)/pip install -q -r requirements-dev.txt
	touch $@

$(EXTENSION): $(RUST) pyproject.toml | $(BIN)/maturin
	env -u CONDA_PREFIX VIRTUAL_ENV="$(CURDIR)/.venv" $(BIN)/maturin develop --release --locked
	touch $@
