PYTHON ?= python3
BIN := .venv/bin
export ORT_DISABLE_TELEMETRY := 1
# Modules are compiled at their first use, and not at the install. Some images set this, and each of
# the tests' processes would then compile torch anew.
unexport PYTHONDONTWRITEBYTECODE

# The gateway that `make kit` builds for.
ARCH ?= aarch64
GATEWAY_PYTHON ?= 3.11
KIT ?= build/kit

# `make deb` builds one for each of these, from a kit of its own.
DEB_ARCHITECTURES ?= arm64 amd64

.PHONY: demo test lint schemas kit deb test-deb install

demo: install
	$(BIN)/gaugewatch demo

# Idle threads of torch would otherwise spin, on the core that the other process needs.
test: install
	OMP_WAIT_POLICY=PASSIVE $(BIN)/pytest --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --num-workers 2
	$(BIN)/lint-imports --no-cache

schemas: install
	$(BIN)/python -m gaugewatch_training.schemas schemas

deb: $(addprefix deb-,$(DEB_ARCHITECTURES))

deb-%:
	$(MAKE) kit KIT=build/kit-$* ARCH=$(subst amd64,x86_64,$(subst arm64,aarch64,$*))
	debian-package/build.sh build/kit-$* $* $(GATEWAY_PYTHON) build

test-deb: deb
	$(BIN)/pytest tests/package

kit: install
	mkdir -p $(KIT)
	rm -f $(KIT)/*.whl
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir $(KIT) .
	$(BIN)/pip download --quiet --dest $(KIT) --constraint constraints.txt --only-binary :all: \
		--python-version $(GATEWAY_PYTHON) \
		$(foreach glibc,2014 _2_17 _2_26 _2_27 _2_28 _2_34,--platform manylinux$(glibc)_$(ARCH)) \
		"$$(echo $(KIT)/gaugewatch-*.whl)[notify]" pip
	cp $(filter-out %-office.service %-follow.service,$(wildcard systemd/*)) configs/gateway.yaml configs/notify.yaml $(KIT)

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	touch $@
