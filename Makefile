# Every target sets up what it needs, in .venv, at the versions pinned in requirements.txt.
PYTHON ?= python3
SET ?= as-run
OUT ?= my-figures
BIN := .venv/bin
TOOLS := PYTHONPATH=book $(BIN)/python -m tools
SETTINGS := --out="$$OUT" --set="$$SET" --with="$$WITH"
# A test process for each core, so NumPy must not start threads of its own.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n logical --dist worksteal

# Passed through the environment, so that spaces, brackets and quotes arrive as typed.
export FIG PART OUT SET WITH OVER BASE TOLERANCE REPOSITORY_URL REPOSITORY_REF
# Without compiled bytecode each notebook starts three times slower.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: book data figure figures compare sweep notebooks lab lab-source install pdf bench baseline release clean
.PHONY: test test-slow test-all check-site check-install check-scripts check-workflows
.PRECIOUS: .venv/has-%

book: .venv/has-book
	$(TOOLS) book --set "$$SET"

# Fails if the real logs cannot be fetched. Other targets then leave out what needs them.
data: .venv/has-book
	@$(TOOLS) data

figure: .venv/has-book
	@$(TOOLS) figure --figure="$$FIG" $(SETTINGS)

figures: .venv/has-book
	@$(TOOLS) figures --part="$$PART" $(SETTINGS)

sweep: .venv/has-book
	@$(TOOLS) sweep --figure="$$FIG" --over="$$OVER" $(SETTINGS)

compare: .venv/has-book
	@$(TOOLS) compare --base="$$BASE" --out="$$OUT" --tolerance="$$TOLERANCE"

# Every chapter as an ordinary notebook. One that is already in the folder is left as it is.
notebooks: .venv/has-book
	$(TOOLS) notebooks --set "$$SET" --out my-notebooks

lab: notebooks .venv/has-lab
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter lab --ServerApp.root_dir=my-notebooks \
		--LabApp.default_url=/lab/tree/paper/introduction.ipynb $(LAB_FLAGS)

# For authors: saving a chapter writes to its MyST source.
lab-source: .venv/has-book .venv/has-lab
	mkdir -p .venv/share/jupyter/lab/settings
	cp book/tools/lab-settings.json .venv/share/jupyter/lab/settings/overrides.json
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter lab --ServerApp.root_dir=book \
		--LabApp.default_url=/lab/tree/paper/introduction.md $(LAB_FLAGS)

test: .venv/has-book .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(PYTEST) -m "not slow"

test-slow: .venv/has-book .venv/has-test
	$(PYTEST) -m slow

test-all: .venv/has-book .venv/has-test
	$(PYTEST)

# Needs a built book, and Chromium on PATH or named by $CHROMIUM.
check-site: .venv/has-book .venv/has-test .venv/has-browser
	$(PYTEST) tests/site/test_*.py

# Needs Node.js 18.18 or later.
check-scripts: node_modules/.package-lock.json
	npm run --silent check

# Takes actionlint from PATH, or else installs it from conda-forge.
check-workflows: $(if $(shell command -v actionlint),,.venv/actionlint)
	PATH="$(CURDIR)/.venv/actionlint/bin:$$PATH" actionlint .github/workflows/*.yml

pdf: book .venv/has-browser
	$(TOOLS) pdf

bench: .venv/has-bench
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python tests/benchmarks/main.py

# Installs the wheel, and then the last commit, each into a new environment, and uses them.
# The wheel is also tried with the oldest dependencies that it allows, and with the book's
# notebooks under papermill and nbconvert alone.
check-install: .venv/has-book
	$(TOOLS) stage
	rm -rf dist
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .
	$(BIN)/python tests/check_install.py dist/*.whl

# The command alone, without the book's tools.
install: .venv/has-cli

baseline: book
	$(BIN)/python tests/site/baseline.py
	cp book/figures/found.png book/_static/found.png

release: .venv/has-book .venv/has-test
	PYTHONPATH=tests:book $(BIN)/python tests/released/record.py

clean:
	rm -rf _build dist book/executed book/figures

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
	"Python 3.11 or later is needed: run make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv

# This prints to standard error alone, so that a first `make compare > table.md` holds only the table.
.venv/has-%: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing the $* tools into .venv" >&2
	@$(BIN)/pip install --quiet --constraint requirements.txt --editable ".$(if $(filter cli,$*),,[$*])" >&2
	@touch $@

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund

.venv/actionlint: | $(BIN)/pip
	@conda=$$(command -v micromamba || command -v mamba || command -v conda) || \
	{ echo "error: put actionlint, micromamba or conda on PATH" >&2; exit 1; }; \
	"$$conda" create --quiet --yes --prefix "$(CURDIR)/$@" --override-channels \
		--channel conda-forge actionlint shellcheck
