PYTHON ?= python3
PYTHON310 ?= python3.10
DATA ?= ../shared/data
MIDDLEBURY ?= $(DATA)/middlebury
TEXTURES ?= $(DATA)/textures
BIN := .venv/bin
TRISIGHT := $(BIN)/trisight
LOCK := requirements/$(shell $(PYTHON) -c 'import sys; print("py310" if sys.version_info < (3, 11) else "py311")').txt
SOURCES := pyproject.toml setup.py $(wildcard requirements/* onboard/kernels/src/* tools/simulator/*.cpp)

# These reach recipes through the environment, unexpanded, so that they stay text. Only the command line sets them.
$(foreach name,HOST PREFIX BUNDLE SSH_CONFIG L4T BOARD DRY_RUN MOTION BRIDGE,\
  $(eval override $(name) := $$(if $$(filter command,$$(origin $(name))),$$(value $(name))))$(eval export $(name)))
REMOTE = $${PREFIX:+"--prefix=$$PREFIX"} $${SSH_CONFIG:+"--ssh-config=$$SSH_CONFIG"} -- "$${HOST:?give HOST=user@name}"

.PHONY: demo test setup lint docs peers bench score campaign rooms weights test-slow test-py310 test-toolchains ros-peers \
	flash deploy rollback bundle autostart hil

demo: .venv/demo-installed
	$(TRISIGHT) demo

test: setup
	$(BIN)/python -m pytest -n auto --maxprocesses=4 --dist=worksteal -m "not slow"

test-slow: setup
	$(BIN)/python -m pytest -n 2 --dist=worksteal -m slow

setup: .venv/installed

# The demo needs PyTorch, for the paper's online training, and no other extra.
.venv/demo-installed: $(SOURCES)
	@echo "1 of 3: making a Python environment in .venv"
	@$(PYTHON) -m venv .venv
	@echo "2 of 3: installing the libraries and compiling the kernels, which takes a minute or two"
	@$(BIN)/python -m pip install --quiet -c $(LOCK) -e .
	@echo "3 of 3: installing PyTorch, which may be a download of several GB"
	@$(BIN)/python -m pip install -c $(LOCK) -c requirements/dev.txt onnx torch
	@touch $@

.venv/installed: $(SOURCES)
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c $(LOCK) -r requirements/dev.txt -e ".[trainer,view,realsense,rooms,dev]"
	touch $@ .venv/demo-installed

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: setup
	$(BIN)/python -m tools.settings_page > docs/settings.md

# libelas is GPL. It is a benchmark peer and never a dependency, so a failure to build it is not fatal.
peers: setup
	-CPPFLAGS="-I$$($(BIN)/python -c 'import numpy; print(numpy.get_include())')" $(BIN)/python -m pip install --quiet pyelas==1.0.1

bench: peers
	$(TRISIGHT) bench $(if $(wildcard $(MIDDLEBURY)/eval),--photographs "$(MIDDLEBURY)/eval")

score: peers
	$(TRISIGHT) score "$(MIDDLEBURY)/eval" $(if $(wildcard $(DATA)/eth3d),--pairs "$(DATA)/eth3d") \
	  $(if $(wildcard $(DATA)/indoor_robot),--footage "$(DATA)")

campaign: setup
	$(TRISIGHT) campaign

rooms: setup
	$(TRISIGHT) rooms --textures "$(TEXTURES)"

weights: setup
	$(TRISIGHT) pretrain "$(MIDDLEBURY)/train" --simulate 6000 --textures "$(TEXTURES)" --out out/network.onnx
	$(TRISIGHT) pretrain-bound "$(MIDDLEBURY)/train" --simulate 1000 --textures "$(TEXTURES)" --from-weights out/network.onnx \
	  --out onboard/perception/shipped.onnx

# JetPack 6's versions, with no torch.
.venv-py310/installed: $(SOURCES)
	$(PYTHON310) -m venv .venv-py310
	.venv-py310/bin/python -m pip install --quiet -r requirements/py310.txt -c requirements/dev.txt hypothesis nvidia-cuda-nvrtc-cu12 -e .
	touch $@

test-py310: .venv-py310/installed
	.venv-py310/bin/python -m pytest tests/onboard tests/calibration tests/hil

# Real ROS 2 nodes, as test peers.
.venv-jazzy/installed .venv-kilted/installed: .venv-%/installed: tests/toolchains/ros-%.txt
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --no-deps --no-compile -r $<
	touch $@

ros-peers: .venv-jazzy/installed .venv-kilted/installed

# .ci/run installs the system packages that these need.
test-toolchains: setup .venv-py310/installed ros-peers
	$(BIN)/python -m pytest -n 2 --dist=worksteal tests/toolchains

flash: setup
	@$(TRISIGHT) deploy flash $${BOARD:+"--board=$$BOARD"} $${DRY_RUN:+--dry-run} -- "$${L4T:?give L4T=path/to/Linux_for_Tegra}"

deploy: setup
	@$(TRISIGHT) deploy install $${BUNDLE:+"--bundle=$$BUNDLE"} $(REMOTE)

rollback: setup
	@$(TRISIGHT) deploy rollback $(REMOTE)

bundle: setup
	@$(TRISIGHT) deploy bundle -- "$${BUNDLE:-out/trisight-jetpack6.tar}"

autostart: setup
	@$(TRISIGHT) deploy autostart $$(case "$$BRIDGE" in (no) echo --no-bridge;; (yes) echo --bridge;; esac) $(REMOTE)

hil: setup
ifeq ($(HOST),)
	$(BIN)/python -m pytest -s tests/hil
else
	@$(TRISIGHT) deploy hil $$([ "$$MOTION" != yes ] || echo --allow-motion) $(REMOTE)
endif
