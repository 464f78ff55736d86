"""Building the bundled English models from the treebank and model-labelled text. `make pretrained` runs it all."""
