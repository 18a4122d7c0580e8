PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
JOBS ?= -1
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run test lint bench results

run: $(VENV)/.run
	$(BIN)/seizurebench run -m method=parabolic,envelope,cascade,moments \
		protocol=kfold20,kfold10,holdout,patientwise dataset=simulated jobs=$(JOBS)
	$(BIN)/seizurebench reproduce --only paper_moments jobs=$(JOBS)

test: $(VENV)/.test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal -ra

# mypy cannot follow setuptools' package-dir, so it reads links in the installed shape.
lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	shape=$$(mktemp -d) && trap 'rm -r "$$shape"' EXIT && mkdir "$$shape/seizurebench" && \
		ln -s "$(CURDIR)"/benchmark/* "$(CURDIR)/conf" "$(CURDIR)/datasets" "$(CURDIR)/methods" \
			"$$shape/seizurebench" && \
		MYPYPATH="$$shape" $(BIN)/mypy --strict -p seizurebench

bench: $(VENV)/.test
	$(BIN)/pytest tests/benchmarks -o addopts=--import-mode=importlib \
		--benchmark-columns=min,median,rounds --benchmark-sort=min

results: $(VENV)/.run
	$(BIN)/python docs/make_results.py "$(DATA)" runs/results

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing seizurebench into $(VENV); this takes a few minutes."
	$(PIP) --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing seizurebench and its $* tools into $(VENV); this takes a few minutes."
	$(PIP) --editable '.[$*]'
	touch $@ $(VENV)/.run
