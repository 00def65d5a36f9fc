# `make fit` and `make test` install what they need into .venv first.
PYTHON ?= python3
REFERENCE ?= ../shared/reference
SERIES ?= ../shared/real-series
PETAB ?= ../shared/petab
BIN := .venv/bin
PYTEST := $(BIN)/pytest --quiet --numprocesses 2 --dist worksteal
READY := .venv/installed
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt

# Paths reach the shell through the environment, so spaces, quotes and $ in them stay text.
export ALLERFIT_STUDY := $(value STUDY)
export ALLERFIT_DATA := $(value DATA)
export ALLERFIT_OUT := $(value OUT)
export ALLERFIT_REFERENCE := $(value REFERENCE)
export ALLERFIT_SERIES := $(value SERIES)
export ALLERFIT_PETAB := $(value PETAB)
unexport STUDY DATA OUT REFERENCE SERIES PETAB

.PHONY: setup serve fit test test-all lint validate hard-fits hindcast holdout wander troubles reproduce calibrate bench wheel

setup: .venv/installed-tools

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("allerfit needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/installed-tools: $(READY)
	$(INSTALL) --editable '.[dev]'
	@touch $@

serve: $(READY)
	@$(BIN)/allerfit serve $${ALLERFIT_OUT:+--out "$$ALLERFIT_OUT"}

fit: $(READY)
	@case "$$ALLERFIT_STUDY" in *.yaml | *.yml) $(INSTALL) --editable '.[petab]';; esac
ifeq ($(value STUDY)$(value DATA)$(value OUT),)
	$(BIN)/allerfit fit zimbabwe
	$(BIN)/allerfit fit us-children
else
	@$(BIN)/allerfit fit "$${ALLERFIT_STUDY:-zimbabwe}" \
		$${ALLERFIT_DATA:+--data "$$ALLERFIT_DATA"} $${ALLERFIT_OUT:+--out "$$ALLERFIT_OUT"}
endif

test: setup
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

validate: setup
	$(BIN)/python -m validation "$$ALLERFIT_REFERENCE" "$$ALLERFIT_SERIES" "$$ALLERFIT_PETAB"
ifdef OPTIMA
	$(BIN)/python -m validation.petab "$$ALLERFIT_PETAB"
endif

hard-fits: setup
	$(BIN)/python -m validation.hard_fits

# The peers need other libraries than allerfit does, so they are installed apart.
hindcast: setup
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet torch==2.13.0
	.venv-peers/bin/pip install --quiet statsforecast==2.1.1 chronos-forecasting==3.0.0
	$(BIN)/python -m validation.hindcast "$$ALLERFIT_SERIES" $(SETS) --peers .venv-peers/bin/python

holdout: setup
	$(BIN)/python -m validation.sites "$$ALLERFIT_SERIES"

wander: setup
	$(BIN)/python -m validation.wander "$$ALLERFIT_SERIES"

troubles: setup
	$(BIN)/python -m validation.troubles 200

reproduce: $(READY)
	$(BIN)/allerfit reproduce $${ALLERFIT_OUT:+--out "$$ALLERFIT_OUT"}

calibrate: setup
	$(BIN)/python -m validation.calibration
	$(BIN)/python -m validation.pooling 100

bench: setup
	$(INSTALL) --requirement benchmarks/requirements.txt
	$(BIN)/python -m benchmarks --reference "$$ALLERFIT_REFERENCE" --petab "$$ALLERFIT_PETAB" \
		--series "$$ALLERFIT_SERIES" $(PARTS)

wheel: setup
	$(BIN)/python -m validation.wheel
