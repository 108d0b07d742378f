PYTHON ?= python3
PORT ?= 8080
BIN = .venv/bin
SAM_BIN = .venv-sam/bin
# Without npm, the tests that use these clients are skipped, or in CI fail.
NODE_CLIENTS = $(if $(shell command -v npm),tests/node/node_modules)
GRANTLINE = $(BIN)/grantline
THIS_MACHINE = $(if $(filter x86_64,$(shell uname -m)),x86_64,arm64)

.PHONY: help run demo test soak bench mutants lint validate rehearse sam-local build-for-tests lock

help:
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-10s %s\n", $$1, $$2}' $(MAKEFILE_LIST)

include deploy.mk

# To start sooner: pip would compile every module, and Python compiles the few that are imported.
run: PIP_OPTIONS = --no-compile
run: .venv/.cli ## Start the server locally, with ./grantline.yaml or else a sample
	@PYTHONDONTWRITEBYTECODE= exec $(BIN)/grantline serve --port $(PORT) $(ARGS)

demo: .venv/.cli ## Walk through the flows in the terminal
	@$(BIN)/grantline demo

test: .venv/.dev $(NODE_CLIENTS) ## Run the tests, less the slowest files; ALL=1 or CI adds those
	@# Without bytecode, each `grantline` that a test starts would compile itself again.
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses auto --maxprocesses 4 \
		--dist loadfile --no-loadscope-reorder $(if $(ALL)$(CI),,--quick) $(ARGS)

soak: .venv/.dev ## Race 32 callers 1,000 times for each single-use thing, and fuzz for longer
	$(BIN)/pytest --numprocesses 2 --dist worksteal --races 1000 \
		tests/tour/test_races.py tests/store/test_races.py
	$(BIN)/pytest --numprocesses 2 --hypothesis-profile long -m hypothesis

bench: .venv/.dev $(NODE_CLIENTS) ## Measure speed beside Authlib and oidc-provider (Linux)
	$(BIN)/python -u -m benchmarks $(ARGS)

# ARGS: --only PATTERN, --most TESTS, --resume; or --conformance for docs/conformance.md's rules.
mutants: .venv/.dev ## Weaken each check in turn, and list those that no test misses
	$(BIN)/python -m pytest -q -p tests.mutation $(ARGS) tests \
		$(patsubst %,--ignore tests/%,live tour remote released rehearsal manual edge hooks/test_serve.py runtime/test_tls.py) \
		$(patsubst %,--ignore tests/cli/test_%.py,serve install deploy demo doctor file_limits) -k 'not (ministack or histories)'

lint: .venv/.dev ## Run ruff and mypy
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

validate: .venv-sam/.sam ## Lint the template, as written and as SAM translates it
	$(SAM_BIN)/sam validate --lint --region us-east-1
	@mkdir -p .aws-sam
	$(SAM_BIN)/python .ci/translate.py template.yaml > .aws-sam/translated.json
	$(SAM_BIN)/python .ci/translate.py examples/notes_api/template.yaml > .aws-sam/example.json
	@# W1028: for a conditional route, SAM writes the same condition inside itself.
	$(SAM_BIN)/cfn-lint --ignore-checks W1028 --template .aws-sam/translated.json .aws-sam/example.json
	$(SAM_BIN)/cfn-lint --template cli/grantline_cli/edge/template.yaml

rehearse: .venv/.cli .venv-sam/.sam .venv-rehearsal/.rehearsal ## Deploy, upgrade and delete a stack on an emulator (Linux)
	@exec $(BIN)/python -u -m rehearsal $(ARGS)

deploy: .venv/.cli

grantline.yaml:
	cp cli/grantline_cli/project/grantline.yaml $@

sam-local: .venv/.cli ## Run the built functions with `sam local` (needs Docker)
	@$(BIN)/python -m grantline_cli.local.sam_local check
	$(MAKE) build ARCHITECTURE=$(THIS_MACHINE)
	@$(BIN)/python -m grantline_cli.local.sam_local run $(SAM) 3000 \
		--parameter-overrides Architecture=$(THIS_MACHINE) EnableAttester=true

build-for-tests: .venv-sam/.sam ## Build for this machine, so that the tests also run what would be deployed
	$(MAKE) build ARCHITECTURE=$(THIS_MACHINE) BUILD_OPTIONS="--build-dir .aws-sam/for-tests"
	python3.13 -m pip install --quiet --requirement requirements/runtime.txt --target .aws-sam/for-tests/runtime
	ln -sf "$$(python3.13 -c 'import sys; print(sys.executable)')" .aws-sam/for-tests/python

LOCK = $(BIN)/uv pip compile --quiet --no-header --no-annotate
lock: .venv/.dev ## Pin the requirements files again; ARGS=--upgrade moves them forward
	$(LOCK) $(ARGS) --universal pyproject.toml --extra cli --group dev -o requirements/dev.txt
	$(LOCK) --universal pyproject.toml --extra cli -c requirements/dev.txt -o requirements/cli.txt
	$(LOCK) --python-version 3.13 --python-platform aarch64-manylinux_2_34 \
		--group layer -c requirements/dev.txt -o layers/common/requirements.txt
	$(LOCK) $(ARGS) --universal --group sam -o requirements/sam.txt
	$(LOCK) $(ARGS) --universal --group rehearsal -o requirements/rehearsal.txt
	$(LOCK) $(ARGS) --python-version 3.13 --group runtime -o requirements/runtime.txt

.venv/.cli: pyproject.toml requirements/cli.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Grantline needs Python 3.11 or later: try make PYTHON=python3.13")'
	@echo "Setting up .venv ..."
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet $(PIP_OPTIONS) --requirement requirements/cli.txt --editable .
	@touch $@

.venv/.dev: .venv/.cli requirements/dev.txt
	$(BIN)/pip install --quiet --requirement requirements/dev.txt
	@touch $@

# Without byte code, since little of it is ever imported.
.venv-rehearsal/.rehearsal: requirements/rehearsal.txt
	$(PYTHON) -m venv .venv-rehearsal
	.venv-rehearsal/bin/pip install --quiet --no-compile --requirement requirements/rehearsal.txt
	@touch $@

tests/node/node_modules: tests/node/package-lock.json
	cd tests/node && npm ci --silent
	@touch $@
