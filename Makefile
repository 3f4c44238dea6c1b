# Each target sets up its own environment; it needs only Python 3.10 or later, and make.
PYTHON ?= python3
VENV ?= .venv
RUN = $(VENV)/bin/python

.PHONY: demo reproduce test lint docs figures tutorials bench test-oldest

demo: $(VENV)/.base
	$(RUN) -m ugrm_pygsp demo $(ARGS)

# Tables I to IV of the paper, in reproduction/report.md.
reproduce: $(VENV)/.base
	$(RUN) -m ugrm_pygsp reproduce $(ARGS)

# Two test workers with one BLAS thread each.
test: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(RUN) -m pytest -n 2 --dist worksteal $(ARGS)

lint: $(VENV)/.dev
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy
	$(RUN) docs/validate.py

# The site is docs/_build/html/index.html.
docs: $(VENV)/.dev
	rm -rf docs/api docs/_build
	$(RUN) -m sphinx --quiet --fail-on-warning --conf-dir docs . docs/_build/html $(ARGS)

figures: $(VENV)/.dev
	$(RUN) docs/figures.py

tutorials: $(VENV)/.dev
	TQDM_DISABLE=1 PATH="$(abspath $(VENV))/bin:$$PATH" jupyter execute --inplace tutorials/*.ipynb

bench: $(VENV)/.dev
	$(RUN) benchmarks/learning.py
	$(RUN) benchmarks/plain_graphs.py
	$(RUN) benchmarks/kernels.py
	$(RUN) benchmarks/vertex_models.py
	$(RUN) benchmarks/links.py
	$(RUN) benchmarks/motion.py
	$(RUN) benchmarks/travel.py
	$(RUN) benchmarks/quality.py
	$(RUN) benchmarks/gap_filling.py
	$(RUN) benchmarks/shapes.py
	$(RUN) benchmarks/fitted.py
	$(RUN) benchmarks/bases.py
	$(RUN) benchmarks/ablation.py
	$(RUN) benchmarks/networks.py
	$(RUN) benchmarks/tuning.py
	$(RUN) benchmarks/station_order.py
	$(RUN) benchmarks/filters.py
	$(RUN) benchmarks/spectra.py
	$(RUN) benchmarks/speed.py
	$(RUN) benchmarks/scaling.py

# The lower bounds in setup.cfg, exactly. Run it with PYTHON=python3.10.
test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	sed -n 's/^ \{4\}\([a-z-]*\)[^>]*>=/\1==/p' setup.cfg > .venv-oldest/constraints.txt
	echo 'pyparsing<3.3  # later ones warn about the oldest matplotlib' >> .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet -c .venv-oldest/constraints.txt -e ".[test]"
	OPENBLAS_NUM_THREADS=1 .venv-oldest/bin/python -m pytest -n 2 --dist worksteal $(ARGS)

$(RUN):
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: setup.cfg | $(RUN)
	$(RUN) -m pip install --quiet -e .
	touch $@

$(VENV)/.test: setup.cfg | $(RUN)
	$(RUN) -m pip install --quiet -e ".[test]"
	touch $@

$(VENV)/.dev: setup.cfg | $(RUN)
	$(RUN) -m pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.test
