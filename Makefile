PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest

.PHONY: demo test lint test-lowest

demo: .venv/has-cohort out/cohort.vcf.gz
	$(BIN)/dpdask test out/cohort.vcf.gz --threshold 0.493 --rho 1 --workers 2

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

out/cohort.vcf.gz: | .venv/has-cohort
	mkdir -p out
	$(BIN)/python data_prep/simulate_cohort.py $@

# The project with one of its extras, installed in place. uv takes a fraction of pip's time,
# but does not read pip's settings, so pip steps in where uv cannot reach the packages.
.venv/has-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'uv>=0.5,<2'
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable '.[$*]' \
		|| $(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
