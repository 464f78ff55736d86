"""From raw text to sentences, tokens and words, and learning that from a treebank."""
