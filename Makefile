PYTHON ?= python3
PORT ?= 9092
BIN := .venv/bin
KERNELS := $(wildcard src/stream_sssp/_engine/*.pxd src/stream_sssp/_engine/*.py)

.PHONY: demo test lint kafka bench clean

demo: .venv/built
	@$(BIN)/stream-sssp demo $(ARGS)

test: .venv/with-dev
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

clean:
	rm -rf .venv build src/*.egg-info src/stream_sssp/_engine/*.so

.venv/built: pyproject.toml setup.py $(KERNELS)
	@echo "Installing into .venv and compiling the engines; this takes about a minute."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

# Installs an extra's packages without compiling the project again.
.venv/with-%: pyproject.toml | .venv/built
	@$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement $@.txt
	@touch $@
