"""A neural tagger, trained on the treebank, that labels more English for the bundled models to learn from.

`texts` chooses and tokenises the text, `train` fine-tunes the teacher, and `label` runs it. `make labels` does all
three. Only `network`, `train` and `label` need torch and transformers.
"""
