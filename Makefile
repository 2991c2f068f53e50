PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest
# One more than two cores, as some tests mostly wait.
TEST_WORKERS ?= 3
IN_PARALLEL := -q -n $(TEST_WORKERS) --dist worksteal

# Many tests start the command, which would compile every module anew if Python kept no bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long lint test-lowest

demo: .venv/has-cohort out/cohort.vcf.gz
	$(BIN)/dpdask discover out/cohort.vcf.gz --labels out/people.tsv --strata ancestry \
		--measure r2 --threshold 0.2 --min-distance-bp 1000000 --rho 1 \
		--output out/linked.json --table out/linked.tsv
	$(BIN)/dpdask associate out/cohort.vcf.gz --phenotypes out/people.tsv --trait LDL \
		--covariates age,PC1-PC4 --match sex --max-pairs 5 --rho 1 \
		--output out/LDL.json --table out/LDL.tsv
	$(BIN)/dpdask report out/linked.json out/LDL.json --output out/report.html

test: .venv/has-dev
	$(BIN)/python -m tests.compile_ahead
	$(BIN)/pytest $(IN_PARALLEL)

# What takes too long for every change. `make test` has a quick form of each part.
test-long: .venv/has-dev
	$(BIN)/pytest $(IN_PARALLEL) -m long
	$(BIN)/python -m workflows.audit --workers 2

# The tests again, on the lowest version that pyproject.toml allows of each direct dependency.
test-lowest: .venv/has-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[dev]'
	$(LOWEST)/bin/pytest $(IN_PARALLEL)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

out/cohort.vcf.gz: data_prep/simulate_cohort.py data_prep/simulated_people.py | .venv/has-cohort
	mkdir -p out
	$(BIN)/python data_prep/simulate_cohort.py $@ --variants 12000 --min-frequency 0.05 \
		--groups 5 --admixed 0.2 --plant 0.15 0.25 0.35 0.45 --loci 0.5 0.45 0.4 \
		--people-file out/people.tsv

# The project with one of its extras, installed in place. uv takes a fraction of pip's time,
# but does not read pip's settings, so pip steps in where uv cannot reach the packages.
.venv/has-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'uv>=0.5,<2'
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[$*]' \
		|| $(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
