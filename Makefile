# Every target sets up what it needs in .venv. `make help` lists them.

PYTHON ?= python3
VENV ?= .venv
MODELS ?= models
# Real corpora, laid out as corpora/README.md describes.
HMMTAG_DATA ?= ../shared/data
export HMMTAG_DATA
ifneq ($(wildcard $(HMMTAG_DATA)/nltk_data),)
export NLTK_DATA ?= $(abspath $(HMMTAG_DATA)/nltk_data)
endif

BIN := $(VENV)/bin
HMMTAG := $(BIN)/hmmtag
INSTALLED := $(VENV)/installed
KERNELS := $(shell find hmmtag -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
PROGRAM := $(INSTALLED) $(shell find hmmtag -name '*.py')

CORPUS ?= corpora/sample.pos
TEXT ?= corpora/sample.txt
DICTIONARY ?= $(MODELS)/$(call stem,$(CORPUS)).dictionary.tsv
STATES ?= 17
INIT ?= en
BROWN ?= nltk:brown
stem = $(basename $(notdir $(patsubst %.gz,%,$(1))))
FROM_TEXT := $(MODELS)/$(call stem,$(TEXT))

.DELETE_ON_ERROR:
.PHONY: help demo test test-portable test-sanitized test-recipes test-teaching lint dist bench labels pretrained clean FORCE
.PHONY: train treebank brown em-states em-dictionary em-init em-labelled

ifeq ($(origin CORPUS),command line)
.DEFAULT_GOAL := train
endif

help:
	@sed -n 's/^\([a-z%-]*\):.*## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{printf "make %-17s %s\n", $$1, $$2}'

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(INSTALLED): pyproject.toml setup.py $(KERNELS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python scripts/install_extra.py $*
	touch $@
.PRECIOUS: $(VENV)/with-%

demo: $(INSTALLED) ## Tag some English with the bundled model
	echo "The old man didn't like the boats. Dr. Reyes will book a table for 8:30." | $(HMMTAG) tag

test: $(INSTALLED) $(VENV)/with-test ## Run the tests
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4

# The kernels built again with other flags, from an sdist so that nothing compiled earlier is reused.
# TESTS= names the tests to run on them, where not all are wanted.
build/portable: export CFLAGS := -O2 -DHMMTAG_PORTABLE
build/sanitized: export CFLAGS := -fsanitize=address -fno-omit-frame-pointer -O1
build/portable build/sanitized: $(VENV)/with-dist FORCE
	rm -rf $@ $@-sdist
	$(BIN)/python -m build --quiet --sdist --outdir $@-sdist
	$(BIN)/pip install --quiet --no-deps --no-cache-dir --target $@ $@-sdist/*.tar.gz

test-portable: build/portable $(INSTALLED) $(VENV)/with-test ## Test the kernels' plain C path, without intrinsics
	PYTHONPATH=$(abspath $<) $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 $(TESTS)

# Python's own allocator would hide an overrun inside its pools. Python never frees all it has, so leaks are not sought.
SANITIZER = LD_PRELOAD="$(shell $(CC) -print-file-name=libasan.so) $(shell $(CXX) -print-file-name=libstdc++.so)"
SANITIZER += PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
test-sanitized: build/sanitized $(INSTALLED) $(VENV)/with-test ## Test under AddressSanitizer (Linux, GCC)
	$(SANITIZER) PYTHONPATH=$(abspath $<) $(BIN)/pytest -q --capture=sys $(TESTS)

# `make test` skips these tests where torch is missing. TORCH= may name a smaller build of it than the usual one.
TORCH ?= torch
test-teaching: $(INSTALLED) $(VENV)/with-test ## Install torch, and test `teach` with a tiny teacher
	$(BIN)/pip install --quiet '$(TORCH)'
	$(MAKE) $(VENV)/with-teacher
	$(BIN)/python -c 'import torch, transformers'
	$(BIN)/python -m pytest -q tests/teaching

test-recipes: ## Run the recipes that train, on small data
	$(MAKE) MODELS=build/recipes demo train treebank em-states em-dictionary em-init em-labelled
	$(MAKE) MODELS=build/recipes brown BROWN=nltk:brown/ca01

dist: $(VENV)/with-dist ## Build the sdist and a wheel in dist/; on Linux, a manylinux wheel
	rm -rf dist
	$(BIN)/python -m build --quiet --outdir dist
ifeq ($(shell uname),Linux)
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --strip --wheel-dir dist dist/*-linux_*.whl
	rm dist/*-linux_*.whl
endif

lint: $(VENV)/with-lint ## Run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The flags of the last run, rewritten only when they change, so that changing one trains again.
$(MODELS)/%.flags: FORCE
	@mkdir -p $(MODELS)
	@echo '$(CORPUS) $(TEXT) $(DICTIONARY) $(STATES) $(INIT) $(FLAGS)' > $@.new
	@cmp -s $@.new $@ && rm $@.new || mv $@.new $@
.PRECIOUS: $(MODELS)/%.flags

train: $(MODELS)/$(call stem,$(CORPUS)).hmm ## Train on CORPUS=file, with any FLAGS=

$(MODELS)/$(call stem,$(CORPUS)).hmm: $(CORPUS) $(PROGRAM) $(MODELS)/train.flags
	$(HMMTAG) train-supervised $(CORPUS) $(FLAGS) -o $@

treebank: $(MODELS)/nltk-treebank.txt ## Train on 90% of the Penn Treebank sample and evaluate on the rest
	@cat $<

brown: $(MODELS)/nltk-brown.txt ## The same for the Brown corpus, in universal tags
	@cat $<

$(MODELS)/nltk-brown.tsv: SOURCE = $(BROWN) --tagset universal
$(MODELS)/nltk-treebank.tsv: SOURCE = nltk:treebank
$(MODELS)/nltk-treebank.tsv $(MODELS)/nltk-brown.tsv: $(MODELS)/nltk-%.tsv: | $(INSTALLED)
	@mkdir -p $(MODELS)
	$(HMMTAG) convert $(SOURCE) --to tsv -o $@

$(MODELS)/nltk-treebank.hmm $(MODELS)/nltk-brown.hmm: %.hmm: %.tsv $(PROGRAM)
	$(HMMTAG) train-supervised $< --part 0:90 -o $@

$(MODELS)/nltk-treebank.txt $(MODELS)/nltk-brown.txt: %.txt: %.hmm %.tsv
	$(HMMTAG) evaluate -m $*.hmm $*.tsv --part 90:100 -o $@

em-states: $(FROM_TEXT)-states.hmm ## Induce STATES=17 classes from TEXT=file
em-dictionary: $(FROM_TEXT)-dictionary.hmm ## Learn from TEXT=file and DICTIONARY=file
em-init: $(FROM_TEXT)-init.hmm ## Adapt INIT=model to TEXT=file
em-labelled: $(FROM_TEXT)-labelled.hmm ## Learn from TEXT=file and a small CORPUS=file

$(FROM_TEXT)-states.hmm: $(TEXT) $(PROGRAM) $(MODELS)/em-states.flags
	$(HMMTAG) train-em $(TEXT) --states $(STATES) $(FLAGS) -o $@

$(FROM_TEXT)-dictionary.hmm: $(TEXT) $(DICTIONARY) $(PROGRAM) $(MODELS)/em-dictionary.flags
	$(HMMTAG) train-em $(TEXT) --dictionary $(DICTIONARY) $(FLAGS) -o $@

$(FROM_TEXT)-init.hmm: $(TEXT) $(wildcard $(INIT)) $(PROGRAM) $(MODELS)/em-init.flags
	$(HMMTAG) train-em $(TEXT) --init $(INIT) $(FLAGS) -o $@

$(FROM_TEXT)-labelled.hmm: $(TEXT) $(CORPUS) $(PROGRAM) $(MODELS)/em-labelled.flags
	$(HMMTAG) train-em $(TEXT) --labelled $(CORPUS) $(FLAGS) -o $@

$(MODELS)/$(call stem,$(CORPUS)).dictionary.tsv: $(CORPUS) | $(INSTALLED)
	@mkdir -p $(MODELS)
	$(HMMTAG) convert $(CORPUS) --to dictionary -o $@

bench: bench-speed ## Speed, accuracy and memory beside other taggers

bench-%: $(INSTALLED) $(VENV)/with-bench $(VENV)/with-dask FORCE ## Run benchmarks/NAME.py, as in bench-alignment
	$(BIN)/python -m benchmarks.$(subst -,_,$*)

LABELS ?= build/labels.conllu

labels: $(LABELS) ## Fine-tune the teacher and label English text with it; a stopped run goes on

$(LABELS): | $(INSTALLED) $(VENV)/with-teacher
	$(BIN)/python -m scripts.pretrained.label $(HMMTAG_DATA) $@

pretrained: $(INSTALLED) $(VENV)/with-teacher $(LABELS) ## Rebuild the bundled models, from the treebank and those labels
	$(BIN)/python -m scripts.pretrained.build $(HMMTAG_DATA) $(LABELS) hmmtag/pretrained

clean: ## Remove the environment, the build and the trained models
	rm -rf $(VENV) $(MODELS) build dist *.egg-info
	find hmmtag -name '*.so' -delete
