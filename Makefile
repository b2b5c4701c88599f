PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint bench clean

run: $(VENV)/.run  ## solve MODEL, or a generated model
ifdef MODEL
	@$(BIN)/dikin solve "$(MODEL)"
else
	@mkdir -p build
	@$(BIN)/python tools/generate.py build/generated.mps
	@$(BIN)/dikin solve build/generated.mps
endif

test: $(VENV)/.test
	$(BIN)/pytest -q

# mypy does not read package-dir, so it is shown the package as a tree of links.
lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	@rm -rf build/typed && mkdir -p build/typed/dikin
	@ln -s $(abspath $(filter-out %/__pycache__,$(wildcard api/*)) kernels solvers structure) build/typed/dikin
	cd build/typed && $(abspath $(BIN))/mypy --strict --config-file ../../pyproject.toml -p dikin

bench: $(VENV)/.dev  ## the asv suite on the working tree; ASV passes flags, such as --quick
	$(BIN)/asv machine --yes > /dev/null
	$(BIN)/asv run --python=same --show-stderr $(ASV)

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
