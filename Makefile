PYTHON ?= python3
PORT ?= 9092
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
DECLARATIONS := $(shell find stream_sssp -name '*.pxd')
OFFLINE_TESTS := $(patsubst %,tests/paths/test_%.py,decremental history pairs)
KERNELS := $(DECLARATIONS) $(wildcard $(DECLARATIONS:.pxd=.py))

.PHONY: demo test lint kafka bench databases image soak fuzz sanitize clean

demo: .venv/built
	@$(BIN)/stream-sssp demo $(ARGS)

# Tests start the command hundreds of times, so its bytecode is written even where Python is told to write none.
test: .venv/with-dev
	@$(BIN)/python -m compileall -q stream_sssp
	$(BIN)/pytest $(ARGS)

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

kafka: .venv/built
	@$(BIN)/python -m tests.broker.kafka $(PORT)

bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(if $(ROADS),--roads $(ROADS)) $(ARGS)

databases: .venv/with-dev
	$(BIN)/pytest $(wildcard tests/databases/test_*.py) tests/databases/matrix.py $(ARGS)

# ARGS go to `podman build`.
image: .venv/with-dev
	podman build --file deploy/Dockerfile --tag localhost/stream-sssp $(ARGS) .
	$(BIN)/pytest tests/deploy/image.py

soak: .venv/with-dev
	$(BIN)/python -m tests.kafka.soak $(ARGS)

fuzz: .venv/with-dev .venv/with-fuzz
	$(BIN)/python -m tests.fuzz.run $(ARGS)

# A copy of the project, compiled with bounds checks and AddressSanitizer, runs the engines' tests.
sanitize: .venv/with-dev
	rm -rf build/sanitize && mkdir -p build/sanitize
	tar -c --exclude='*.so' stream_sssp tests benchmarks setup.py pyproject.toml README.md | tar -x -C build/sanitize
	cd build/sanitize && SSSP_SANITIZE=1 $(CURDIR)/$(BIN)/python setup.py --quiet build_ext --inplace
	cd build/sanitize && LD_PRELOAD=$$($(CC) -print-file-name=libasan.so) ASAN_OPTIONS=detect_leaks=0 \
	  $(CURDIR)/$(BIN)/python -m pytest --capture=sys tests/engine tests/links tests/sources $(OFFLINE_TESTS) $(ARGS)

clean:
	rm -rf .venv build *.egg-info $(DECLARATIONS:.pxd=.*.so)

# Prints a list of requirements from pyproject.toml, one on each line.
requirements = $(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))$(1), sep='\n')"

.venv/compiler: pyproject.toml
	@echo "Installing into .venv and compiling the engines. On two cores, that takes about a minute and a half."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(call requirements,['build-system']['requires']) > $@.txt
	@$(INSTALL) --requirement $@.txt
	@touch $@

# After a change, only the kernels that it affects are compiled again.
.venv/compiled: setup.py $(KERNELS) | .venv/compiler
	@$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

.venv/built: pyproject.toml | .venv/compiled
	@echo "Installing the dependencies."
	@$(INSTALL) --no-build-isolation --editable .
	@touch $@

# Installs an extra's packages.
.venv/with-%: pyproject.toml | .venv/built
	@echo "Installing the extra '$*'."
	@$(call requirements,['project']['optional-dependencies']['$*']) > $@.txt
	@$(INSTALL) --requirement $@.txt
	@touch $@
