PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

BASE ?= HEAD~1
COMMITS ?= HEAD^!
TEST_WORKERS ?= 2

.PHONY: run test lint wheel bench bench-list bench-quick bench-compare bench-record bench-publish clean

run: $(VENV)/.run  ## solve MODEL, or a generated model
ifdef MODEL
	@$(BIN)/dikin solve --method auto "$(MODEL)"
else
	@mkdir -p build
	@$(BIN)/python tools/generate.py build/generated.mps
	@$(BIN)/dikin solve --method auto build/generated.mps
endif

test: $(VENV)/.test
	$(BIN)/pytest -q --numprocesses $(TEST_WORKERS)

# mypy does not read package-dir, so it is shown the package as a tree of links.
lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	@rm -rf build/typed && mkdir -p build/typed/dikin
	@ln -s $(abspath $(filter-out %/__pycache__,$(wildcard api/*)) kernels solvers structure) build/typed/dikin
	cd build/typed && $(abspath $(BIN))/mypy --strict --config-file ../../pyproject.toml -p dikin

wheel: $(VENV)/.dev  ## a wheel in dist/, with the kernels compiled for x86-64-v3 and x86-64-v4
	$(BIN)/python tools/build_wheel.py

# ASV passes flags to these, such as ASV="--bench programs". None needs the network.
bench: $(VENV)/.asv  ## the suites on the working tree
	$(BIN)/dikin compile --quiet
	$(BIN)/asv run --python=same --show-stderr $(ASV)

bench-list: $(VENV)/.asv  ## the names of the benchmarks, for --bench
	@$(BIN)/python -m tools.list_benchmarks

bench-quick:  ## each benchmark once, on smaller models
	DIKIN_BENCH_QUICK=1 $(MAKE) bench ASV="--quick $(ASV)"

bench-compare: $(VENV)/.asv  ## HEAD against BASE; fails if anything is worse
	$(BIN)/python tools/asv_compare.py $(BASE) $(ASV)

bench-record: $(VENV)/.asv  ## keep the results for a range of COMMITS
	$(BIN)/asv run --show-stderr $(ASV) $(COMMITS)

bench-publish: $(VENV)/.asv  ## make the kept results a site, in .asv/html
	$(BIN)/asv publish

clean:
	rm -rf $(VENV) .asv build dist *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dikin needs Python 3.11 or later")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	PYTHONWARNINGS=ignore $(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.test $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	PYTHONWARNINGS=ignore $(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.run

$(VENV)/.asv: $(VENV)/.dev
	$(BIN)/asv machine --yes > /dev/null
	@touch $@
