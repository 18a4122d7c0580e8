PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
JOBS ?= -1
METHODS := moments,envelope,cascade,parabolic,adaptive
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
COMPILE := $(BIN)/python -m compileall -q benchmark conf datasets methods

.PHONY: run test test-deep lint bench docs results

run: $(VENV)/.run
	@echo "Ranking five methods on simulated EEG; this takes a few minutes."
	@$(BIN)/seizurebench run -m method=$(METHODS) dataset=simulated_long \
		protocol=patientwise,holdout jobs=$(JOBS)
	@$(BIN)/seizurebench reproduce --only paper_moments jobs=$(JOBS)

test: $(VENV)/.test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal -ra

test-deep: $(VENV)/.deep
	$(BIN)/pytest tests/deep -ra

# import-linter reads a package's __path__, which holds benchmark/ alone.
lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -c "import seizurebench, importlinter.cli; \
		seizurebench.__path__.append('.links/beside/seizurebench'); \
		importlinter.cli.lint_imports_command(['--no-cache', '--no-logo'])"
	$(BIN)/mypy

bench: $(VENV)/.test
	$(BIN)/pytest tests/speed -o addopts=--import-mode=importlib \
		--benchmark-columns=min,median,rounds --benchmark-sort=min

# A warning, such as a broken link, fails the build. The reference follows the code, so all is read anew.
docs: $(VENV)/.docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/docs
	@echo "Open build/docs/index.html"

results: $(VENV)/.deep
	$(BIN)/python docs/make_results.py "$(DATA)" runs/results

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing seizurebench into $(VENV); this takes a few minutes."
	@$(PIP) --quiet --editable .
	@$(COMPILE)
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing seizurebench and its $* tools into $(VENV); this takes a few minutes."
	$(PIP) --editable '.[$*]'
	@$(COMPILE)
	touch $@ $(VENV)/.run

$(VENV)/.deep: $(VENV)/.test
	@echo "Installing PyTorch and braindecode into $(VENV); on Linux they take about 6 GB."
	$(PIP) --editable '.[deep]'
	touch $@
