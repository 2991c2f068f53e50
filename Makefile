PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest

.PHONY: demo test lint test-lowest

demo: .venv/has-cohort out/cohort.vcf.gz
	$(BIN)/dpdask discover out/cohort.vcf.gz --measure r2 --threshold 0.2 --rho 1 \
		--min-distance-bp 1000000 --output out/linked.json --table out/linked.tsv
	$(BIN)/dpdask report out/linked.json --output out/report.html

test: .venv/has-dev
	$(BIN)/pytest -q -n 2

# The tests again, on the lowest version that pyproject.toml allows of each direct dependency.
test-lowest: .venv/has-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[dev]'
	$(LOWEST)/bin/pytest -q -n 2

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

out/cohort.vcf.gz: data_prep/simulate_cohort.py | .venv/has-cohort
	mkdir -p out
	$(BIN)/python data_prep/simulate_cohort.py $@ --variants 12000 --min-frequency 0.05 \
		--groups 1 --plant 0.1 0.2 0.3 0.45

# The project with one of its extras, installed in place. uv takes a fraction of pip's time,
# but does not read pip's settings, so pip steps in where uv cannot reach the packages.
.venv/has-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'uv>=0.5,<2'
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable '.[$*]' \
		|| $(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
