PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
LOWEST_BIN := $(BIN:.venv/%=.venv-lowest/%)
PACKAGE_BIN := $(BIN:.venv/%=.venv-package/%)

.PHONY: demo test test-lowest lint package bench docs

demo: .venv/installed
	$(BIN)/langsmith-fetch check demo

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -rs -n auto --cov

# The same tests, on the lowest version of each dependency that pyproject.toml allows.
test-lowest: .venv-lowest/installed
	$(LOWEST_BIN)/python -m pytest -q -rs -n auto $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python
	$(BIN)/lint-imports

# The tests use an editable install, which would not miss a file that the wheel left out.
package:
	$(PYTHON) -m venv --clear .venv-package
	$(PACKAGE_BIN)/python -m pip install -q .
	$(PACKAGE_BIN)/langsmith-fetch tree demo --file .venv-package/demo.html
	$(PACKAGE_BIN)/langsmith-fetch skill > .venv-package/SKILL.md
	cmp .venv-package/SKILL.md skills/langsmith/SKILL.md
	cd examples/refund_agent && ../../$(PACKAGE_BIN)/langsmith-fetch record --like good.jsonl --exit-code \
		--output ../../.venv-package/run.jsonl -- ../../$(PACKAGE_BIN)/python agent.py
	$(PACKAGE_BIN)/python -m pip install -q pytest
	$(PACKAGE_BIN)/python -m pytest -q examples

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

docs: .venv/installed-dev
	$(BIN)/python -m scripts.make_reference
	$(BIN)/python -m scripts.make_examples
	$(BIN)/python -m scripts.make_screenshots

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install -q -e '.[dev]'
	$(BIN)/python -m scripts.browser || echo "No Chromium: the tests of the HTML page will be skipped."
	touch $@

.venv-lowest/installed: pyproject.toml scripts/lowest_versions.py
	$(PYTHON) -m venv --clear .venv-lowest
	$(LOWEST_BIN)/python -m pip install -q --no-deps -e .
	$(LOWEST_BIN)/python -m scripts.lowest_versions > .venv-lowest/pins.txt
	$(LOWEST_BIN)/python -m pip install -q -r .venv-lowest/pins.txt -e '.[test]'
	$(LOWEST_BIN)/python -m scripts.browser || echo "No Chromium: the tests of the HTML page will be skipped."
	touch $@
