PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test

run: .venv/.installed .venv/.kernels
	$(BIN)/gflasso serve

# The browser tests take longest, so they start at once, beside the others.
test: .venv/.installed-dev .venv/.kernels
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -c "from gflasso.solvers import warm_up; warm_up()" & $(BIN)/mypy && wait $$!
	export OPENBLAS_NUM_THREADS=1; \
	$(BIN)/pytest tests/browser > .venv/browser.log 2>&1 & \
	$(BIN)/pytest -n 2 --dist loadfile --ignore tests/browser; others=$$?; \
	wait $$!; browser=$$?; cat .venv/browser.log; [ $$others = 0 ] && [ $$browser = 0 ]

# numba's cache does not notice a change to a kernel that another file's kernel calls.
.venv/.kernels: $(wildcard core/gflasso/solvers/kernels/*.py) core/gflasso/solvers/network.py | $(BIN)/python
	rm -rf core/gflasso/solvers/kernels/__pycache__
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -e ".[dev]"
	touch $@ .venv/.installed
