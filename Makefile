# Every target sets up what it needs. The only requirement is Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BENCH ?= *

BIN := $(VENV)/bin
PARTS := analyses cli dashboards notebooks templates
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1
# Named after the files' content, so that a new date alone installs nothing.
INSTALLED := $(VENV)/.installed-$(firstword $(shell cat pyproject.toml constraints.txt | cksum))

.PHONY: help install demo test lint bench constraints typing-links

help:
	@echo "make demo         simulate a study, analyse it and open the dashboards"
	@echo "make test         run the tests; ARGS='-k name' picks some"
	@echo "make lint         check style, types and the direction of imports"
	@echo "make bench        run the benchmarks; BENCH=name picks one"
	@echo "make install      only set up $(VENV)"
	@echo "make constraints  pin the versions that $(VENV) holds"

install: $(INSTALLED)

$(INSTALLED):
	@test -x "$(BIN)/python" || $(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
		sys.exit("entrainlab needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	"$(BIN)/python" -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv "$(VENV)"
	"$(BIN)/python" -m pip install --disable-pip-version-check --no-compile -c constraints.txt -e ".[dev]"
	@# pip would compile on one core, with the dependencies' own tests and without an editable package.
	-"$(BIN)/python" -m compileall -qq -j 0 -x 'site-packages.*/tests/' "$(VENV)/lib" package $(PARTS)
	@rm -f "$(VENV)"/.installed-*
	@touch "$@"

demo: install
	"$(BIN)/entrainlab" demo $(ARGS)

test: install
	$(ONE_THREAD) "$(BIN)/python" -m pytest -n 2 --dist loadfile $(ARGS)

lint: install typing-links
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	PYTHONPATH=.typing "$(BIN)/lint-imports"

# mypy and import-linter cannot see through the package-dir mapping, so they get the installed layout as links.
typing-links:
	@mkdir -p .typing/entrainlab
	@for path in package/*.py package/py.typed $(PARTS); do \
		test -L ".typing/entrainlab/$${path##*/}" || ln -s "../../$$path" .typing/entrainlab/; done
	@for link in .typing/entrainlab/*; do test -e "$$link" || rm "$$link"; done

bench: install
	@status=0; for script in tests/benchmarks/bench_$(BENCH).py; do \
		test -f "$$script" || { echo "There is no $$script."; exit 2; }; \
		echo "== $$script"; $(ONE_THREAD) PYTHONPATH=tests "$(BIN)/python" "$$script" $(ARGS) || status=1; \
	done; exit $$status

# This does not install first, which would put back the old pins.
constraints:
	"$(BIN)/python" .ci/pin_versions.py
