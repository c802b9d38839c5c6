PYTHON ?= python3
VENV ?= .venv
INSTALLED := $(VENV)/.installed

.PHONY: setup test notebook demo

setup: $(INSTALLED)

test: setup
	$(VENV)/bin/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

notebook: setup
	.ci/notebook $(abspath $(VENV))/bin/python

demo: setup
	$(VENV)/bin/fetalzoo demo --out runs/demo

# In compat mode, a user's own folder called export or zoo does not hide those packages.
# The pins are constraints, so a machine that has no tflite-micro wheel can do without it.
$(INSTALLED): setup.cfg requirements.txt
	test -x $(VENV)/bin/python || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --constraint requirements.txt --editable '.[dask,dev,vela]' \
		--config-settings editable_mode=compat
	$(VENV)/bin/python -m pip install --constraint requirements.txt tflite-micro \
		|| echo 'tflite-micro did not install: --runtime micro and its tests are unavailable.' >&2
	touch $@
