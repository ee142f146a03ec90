PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
# Without cached bytecode every `orem` command compiles the whole project first.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: contracts demo test faults lint bench docs pins

$(READY): pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --require-hashes -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

demo: $(READY)
	rm -rf out/example
	$(BIN)/orem example out/example
	$(BIN)/orem run out/example --out out/demo

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile --ignore tests/containers
	$(BIN)/pytest tests/containers

# At least 100 faults on the Compose stack. OREM_STANDINS=1 if no image can be pulled.
faults: $(READY)
	$(BIN)/python -m tests.containers.ordeal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m pip install --quiet -r benchmarks/requirements.txt
	$(BIN)/python -m benchmarks

docs: $(READY)
	$(BIN)/python -m tools.reference

# Records new commands, events and fields. A change that would break a consumer is refused.
contracts: $(READY)
	$(BIN)/orem contracts docs/contracts

# Rewrites the hashed pins after a change to pyproject.toml. uv.lock holds download addresses.
pins:
	$(BIN)/uv export --quiet --no-emit-project --no-header --no-annotate -o requirements.txt
	$(BIN)/uv export --quiet --no-emit-project --no-header --no-annotate --no-dev -o deploy/requirements.txt
	rm -f uv.lock
