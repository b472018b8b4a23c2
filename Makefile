PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py $(wildcard butterdesign/kernels/native/*)
export PATH := $(BIN):$(PATH)

.PHONY: test lint clean

test: $(VENV)/has-test
	$(VENV)/bin/pytest -n auto

lint: $(VENV)/has-lint $(VENV)/has-test
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy --strict

clean:
	rm -rf $(VENV) build *.egg-info butterdesign/kernels/*.so

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# has-NAME marks that the package is built and installed with the extra NAME.
$(VENV)/has-%: $(VENV)/pyvenv.cfg $(BUILD_INPUTS)
	$(VENV)/bin/python -m pip install --quiet --editable ".[$*]"
	@touch $@
