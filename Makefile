PYTHON ?= python3
PORT ?= 9092
COMMIT ?= HEAD
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
DECLARATIONS := $(shell find stream_sssp -name '*.pxd')
OFFLINE_TESTS := $(patsubst %,tests/paths/test_%.py,decremental history pairs)
KERNELS := $(DECLARATIONS) $(wildcard $(DECLARATIONS:.pxd=.py))

# Without stored bytecode, each test process and each command that a test starts would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.NOTPARALLEL:
.PHONY: demo test test-slow test-all lint compare kafka bench databases image soak fuzz sanitize clean

demo: .venv/built
	@$(BIN)/stream-sssp demo $(ARGS)

test: .venv/with-test
	$(BIN)/pytest --suite quick --numprocesses auto --dist worksteal $(ARGS)

# These mostly wait for servers, so more of them run at once than two cores could otherwise serve.
test-slow: .venv/with-test .venv/with-test-slow
	$(BIN)/pytest --suite slow --numprocesses 4 --dist loadgroup $(ARGS)

test-all: test test-slow

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

compare: .venv/with-test
	$(BIN)/python -m tests.compare $(COMMIT) $(ARGS)

kafka: .venv/built
	@$(BIN)/python -m tests.broker.kafka $(PORT)

bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(if $(ROADS),--roads $(ROADS)) $(ARGS)

databases: .venv/with-test
	$(BIN)/pytest $(wildcard tests/databases/test_*.py) tests/databases/matrix.py $(ARGS)

# ARGS go to `podman build`.
image: .venv/with-test
	podman build --file deploy/Dockerfile --tag localhost/stream-sssp $(ARGS) .
	$(BIN)/pytest tests/deploy/image.py

soak: .venv/with-test
	$(BIN)/python -m tests.kafka.soak $(ARGS)

fuzz: .venv/with-test .venv/with-fuzz
	$(BIN)/python -m tests.fuzz.run $(ARGS)

# A copy of the project, compiled with bounds checks and AddressSanitizer, runs the engines' tests.
sanitize: .venv/with-test
	rm -rf build/sanitize && mkdir -p build/sanitize
	tar -c --exclude='*.so' stream_sssp tests benchmarks setup.py pyproject.toml README.md | tar -x -C build/sanitize
	cd build/sanitize && SSSP_SANITIZE=1 $(CURDIR)/$(BIN)/python setup.py --quiet build_ext --inplace
	cd build/sanitize && LD_PRELOAD=$$($(CC) -print-file-name=libasan.so) ASAN_OPTIONS=detect_leaks=0 \
	  $(CURDIR)/$(BIN)/python -m pytest --capture=sys tests/engine tests/links tests/sources $(OFFLINE_TESTS) $(ARGS)

clean:
	rm -rf .venv build *.egg-info
	find stream_sssp -name '*.so' -delete

# Prints a list of requirements from pyproject.toml, one on each line.
requirements = $(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))$(1), sep='\n')"

.venv/compiler: pyproject.toml
	@echo "Installing into .venv and compiling the engines. On two cores, that takes about a minute."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(call requirements,['build-system']['requires']) > $@.txt
	@$(INSTALL) --requirement $@.txt
	@touch $@

# After a change, only the kernels that it affects are compiled again. Make would not notice a file that is gone, so
# .venv/compiled lists the files of the last build.
LIST_KERNEL_FILES := find stream_sssp -name '*.pxd' -o -name '*.so' | sort
ifneq ($(shell $(LIST_KERNEL_FILES)),$(shell cat .venv/compiled 2>/dev/null))
.PHONY: .venv/compiled
endif
.venv/compiled: setup.py $(KERNELS) | .venv/compiler
	@$(BIN)/python setup.py --quiet build_ext --inplace
	@$(LIST_KERNEL_FILES) > $@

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
