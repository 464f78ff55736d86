"""Lemmas: looking words up, ranking the rewrites of a new word, and choosing by context."""
