# Each target sets up its own environment; it needs only Python 3.10 or later, and make.
PYTHON ?= python3
VENV ?= .venv
RUN = $(VENV)/bin/python

.PHONY: demo test lint tutorials bench test-oldest

demo: $(VENV)/.base
	$(RUN) -m ugrm_pygsp demo $(ARGS)

# Two test workers with one BLAS thread each.
test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(RUN) -m pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/.dev
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

tutorials: $(VENV)/.dev
	PATH="$(abspath $(VENV))/bin:$$PATH" jupyter execute --inplace tutorials/*.ipynb

bench: $(VENV)/.dev
	$(RUN) benchmarks/quality.py
	$(RUN) benchmarks/tuning.py
	$(RUN) benchmarks/speed.py
	$(RUN) benchmarks/scaling.py

# The lower bounds in setup.cfg, exactly. Run it with PYTHON=python3.10.
test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	sed -n 's/^ \{4\}\([a-z-]*\)[^>]*>=/\1==/p' setup.cfg > .venv-oldest/constraints.txt
	echo 'pyparsing<3.3  # later ones warn about the oldest matplotlib' >> .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet -c .venv-oldest/constraints.txt -e ".[test]"
	OPENBLAS_NUM_THREADS=1 .venv-oldest/bin/python -m pytest -n 2 --dist loadfile $(ARGS)

$(RUN):
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: setup.cfg | $(RUN)
	$(RUN) -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: setup.cfg | $(RUN)
	$(RUN) -m pip install --quiet -e ".[dev]"
	touch $@
