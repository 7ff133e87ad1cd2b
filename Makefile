# Every path is relative, so the checkout may sit in a folder with spaces in its name.
PYTHON ?= python3
VENV := .venv/bin/python
OLDEST := snakemake==9.17.0 snakemake-executor-plugin-slurm==2.4.0
S3 := snakemake-storage-plugin-s3==0.3.6 moto[s3]==5.2.7 flask==3.1.3 flask-cors==6.0.5

# Many containers set this, and every process that a test starts would then compile its Python anew.
unexport PYTHONDONTWRITEBYTECODE
# pip would compile every module, and these checks import few.
test-oldest test-conda test-archive: export PIP_COMPILE = 0

.PHONY: paper test test-slow test-workflow test-cluster test-oldest test-conda test-archive lint docs bench reference

paper: .venv/installed
	@$(VENV) -m sfgof run config.yaml

test: .venv/installed-dev
	$(VENV) -m pytest -n auto --dist worksteal -m "not slow and not workflow"

test-slow: .venv/installed-dev
	$(VENV) -m pytest -n auto --dist worksteal -m "slow and not workflow"

test-workflow: .venv/installed-dev
	$(VENV) -m pytest -n auto --dist worksteal -m workflow

test-cluster: .venv/installed-dev
	tests/cluster/with-slurm $(VENV) -m pytest tests/cluster -n 4 -k "not small_study"

# The package as a wheel, with the oldest Snakemake and Slurm plugin that it accepts. All else is
# borrowed from .venv. S3 is tested here too, as its plugin would slow every other test's start.
SITE := -c "import sysconfig; print(sysconfig.get_path('purelib'))"
test-oldest: .venv/installed-dev
	$(VENV) -m venv --clear .venv/oldest
	.venv/oldest/bin/python -m pip install --quiet --no-deps .
	$(VENV) $(SITE) > "$$(.venv/oldest/bin/python $(SITE))/borrowed.pth"
	.venv/oldest/bin/python -m pip install --quiet $(OLDEST) $(S3)
	tests/cluster/with-slurm .venv/oldest/bin/python -m pytest --noconftest -n 2 \
		tests/cluster tests/pipeline/runner/test_module.py tests/pipeline/runner/test_s3.py \
		-k "small_study or refused_job or module_our_jobs or example or s3"

test-conda:
	rm -rf .venv/conda
	micromamba create --quiet --yes --prefix ./.venv/conda --file environment.yml
	cd .venv/conda && bin/sfgof run tables --config replications=40 scale=3 n=100

# The worked example, as its author makes it and then as a data editor gets it.
test-archive: .venv/installed
	rm -rf .venv/author .venv/editor
	cp -R examples/new_paper .venv/author
	cd .venv/author && ../bin/python -m sfgof run study.yaml archive
	cd .venv/author && pdflatex -interaction=batchmode -halt-on-error paper.tex
	$(VENV) -m zipfile --extract .venv/author/results/new/replication.zip .venv/editor
	rm -r .venv/author
	cd .venv/editor && ../bin/python replicate.py
	rm -r .venv/editor

docs: .venv/installed-dev
	$(VENV) -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs . site
	cp site/README.html site/index.html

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

# The stamp counts for nothing if the Python in .venv is unsuitable or gone.
ifneq ($(shell $(VENV) tools/install.py --check 2>/dev/null),usable)
.PHONY: .venv/installed
endif

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) tools/install.py
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	@$(PYTHON) tools/install.py --dev
	@touch $@
