PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
MESSAGES := $(wildcard msg/*.msg)
TOOLS := scripts/requirements/dev.txt
SCRIPTS := $(filter-out $(TOOLS),$(wildcard scripts/*.* scripts/requirements/*))

# The environment brings its own ROS 2, so one that the shell has sourced must stay out of it. The
# last variable, inherited from another environment, would stop the wheels finding their libraries.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH
unexport RMW_IMPLEMENTATION ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE
# pip installs with --no-compile, so Python must be allowed to cache bytecode as it imports.
unexport PYTHONDONTWRITEBYTECODE
export PATH := $(BIN):$(PATH)

PIP := "$(BIN)/python" -m pip install --disable-pip-version-check --no-compile
WITH_GENERATORS := "setuptools>=77" $(foreach list,libraries ros ros-build,-r scripts/requirements/$(list).txt)
PYTEST := "$(BIN)/pytest" --dist loadfile --no-loadscope-reorder

# $(call quietly,COMMAND) shows the command's output only if it fails.
quietly = $(1) >"$(VENV)/install.log" 2>&1 || { cat "$(VENV)/install.log"; exit 1; }

.PHONY: setup demo quick test test-long lint bench clean

# Links, so that `ros2 launch` sees an edited launch file without another install.
setup: $(VENV)/.installed $(VENV)/.tools
	@mkdir -p "$(VENV)/share/wsn_admm/launch"
	@for file in $(wildcard launch/*.py); do \
		ln -sf "$(CURDIR)/$$file" "$(VENV)/share/wsn_admm/launch/"; \
	done

demo: $(VENV)/.installed
	"$(BIN)/wsn-admm" run example:demo

quick: setup
	$(PYTEST) --numprocesses 2 --quiet -m "not slow and not long" $(ARGS)

# More workers than cores, since the tests of real nodes spend much of their time waiting.
test: setup
	$(PYTEST) --numprocesses 4 -m "not long" $(ARGS)

test-long: setup
	$(PYTEST) --numprocesses 3 -m long $(ARGS)

lint: setup
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-logo

bench: setup
	"$(BIN)/python" -m benchmarks $(ARGS)

clean:
	rm -rf "$(VENV)" build dist install log *.egg-info wsn_admm/msg wsn_admm/*.so
	rm -rf .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

$(VENV)/bin/pip:
	@$(PYTHON) -m venv "$(VENV)"

# The folder msg is listed so that removing a message counts as a change. The stamp carries the
# time at which the install began, so that an edit made meanwhile counts too.
# Where ROS 2 exists as wheels, the build uses those in the environment, which spares installing them
# twice. Elsewhere that first install fails, and setup.py builds without ROS.
$(VENV)/.installed: CMakeLists.txt package.xml pyproject.toml setup.py $(SCRIPTS) \
		msg $(MESSAGES) | $(VENV)/bin/pip
	@echo "Installing ROS 2 and the libraries in $(VENV), and compiling the messages (a minute or two)"
	@touch "$@.new"
	@if [ "$$WSN_ADMM_ROS" != none ] && $(PIP) $(WITH_GENERATORS) >"$(VENV)/install.log" 2>&1; \
	then $(call quietly,$(PIP) --no-build-isolation --editable .); \
	else $(call quietly,$(PIP) --editable .); fi
	@mv "$@.new" "$@"

$(VENV)/.tools: $(TOOLS) | $(VENV)/.installed
	@echo "Installing the tools for tests and linting"
	@$(call quietly,$(PIP) --requirement $(TOOLS))
	@touch "$@"
