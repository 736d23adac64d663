PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test test-slow lint bench docs manual notebook figures kernels

demo: .venv/.installed
	$(BIN)/detailnet demo --out demo

test: .venv/.installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not slow"

test-slow: .venv/.installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile -m slow

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks

kernels: .venv/.installed-dev
	$(BIN)/python -m benchmarks.kernels

docs: .venv/.installed-docs
	$(BIN)/python docs/generate.py
	$(MAKE) manual

manual: .venv/.installed-docs
	$(BIN)/mkdocs build

notebook: .venv/.installed-docs
	$(BIN)/jupyter-execute docs/notebook.ipynb

figures: .venv/.installed-docs .venv/.installed-dev demo
	$(BIN)/python docs/figures.py
	$(BIN)/python docs/draw_sheet.py
	$(BIN)/python docs/draw_report.py demo/report.html
	$(BIN)/python -m docs.browser_images

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'detailnet needs Python 3.11 or later; name one with PYTHON=')"
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	touch $@

.venv/.installed-dev: .venv/.installed
	$(INSTALL) -e ".[cluster,dev]"
	touch $@

.venv/.installed-docs: .venv/.installed
	$(INSTALL) -e ".[docs]"
	touch $@
