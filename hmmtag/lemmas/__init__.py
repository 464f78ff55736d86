"""Finding the lemmas of tagged words, and learning that from a treebank."""
