PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo install test quick lint docs references bench load soak mutations reproduce providers pins

demo: install
	$(BIN)/bellwether demo

install: .venv/installed

# The tests start many processes, which would each compile the source where no bytecode is kept.
# With one thread each, they do not fight over the cores, and many wait, so three suit two cores.
quick: SELECTION = -m "not server and not slow"
test quick: .venv/installed-dev
	$(BIN)/python -m compileall -q --invalidation-mode checked-hash app bellwether migrations worker
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(SELECTION)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The notebooks' kernel is the first python on the path.
docs: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build

references: .venv/installed-dev
	$(BIN)/python -m docs.site.references

bench load soak mutations reproduce providers: .venv/installed-dev
	$(BIN)/python -m benchmarks.$@

# Needs uv. Rewrites both files of pinned versions from pyproject.toml.
PIN := uv pip compile --quiet --no-header --no-annotate --universal --python-version 3.11
pins:
	$(PIN) pyproject.toml --output-file requirements.txt
	$(PIN) pyproject.toml --extra dev --constraint requirements.txt --output-file requirements-dev.txt

.venv/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or newer is needed" if sys.version_info < (3, 11) else 0)'
	@echo "Installing into .venv; the first time takes a minute or two."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt --editable .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	touch $@
