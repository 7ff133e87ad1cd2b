# Every path is relative, so the checkout may sit in a folder with spaces in its name.
PYTHON ?= python3
VENV := .venv/bin/python

.PHONY: paper test test-cluster lint bench reference

paper: .venv/installed
	@$(VENV) -m sfgof run config.yaml

test: .venv/installed-dev
	$(VENV) -m pytest -n auto --dist worksteal

test-cluster: .venv/installed-dev
	tests/cluster/with-slurm $(VENV) -m pytest tests/cluster

lint: .venv/installed-dev
	$(VENV) -m ruff check .
	$(VENV) -m ruff format --check .
	$(VENV) -m mypy
	$(VENV) -m snakefmt --check Snakefile workflow
	$(VENV) -m snakemake --lint

reference: .venv/installed
	@$(VENV) -m tools.reference

bench: .venv/installed
	@$(VENV) -m benchmarks

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) tools/install.py
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	@$(PYTHON) tools/install.py --dev
	@touch $@
