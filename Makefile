PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test lint docs install constraints

demo: $(INSTALLED)
	$(BIN)/stitcher fly perlin:3 --conditions field --out runs/demo
	$(BIN)/stitcher fly forest:3 --unknown --conditions field --out runs/demo-unknown

test: $(INSTALLED)
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/pyright
	$(BIN)/lint-imports --no-cache --no-logo

docs: $(INSTALLED)
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site
	@echo "Open build/site/index.html"

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@test -x $(BIN)/pip || { \
	  "$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	    echo "Python 3.11 or later is needed; name one with: make PYTHON=/path/to/python" >&2; \
	    exit 1; }; \
	  echo "Creating .venv"; "$(PYTHON)" -m venv .venv; }
	@echo "Installing into .venv"
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@

# Pin the newest versions that work together, resolved in an environment of their own.
constraints:
	"$(PYTHON)" -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet --disable-pip-version-check -e '.[dev]'
	build/pins/bin/python -m pip freeze --all --exclude pip --exclude-editable > build/pins/constraints.txt
	mv build/pins/constraints.txt constraints.txt
