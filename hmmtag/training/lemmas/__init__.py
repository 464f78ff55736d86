"""Learning lemmas: a list of the words seen, a ranker for new words, and a choice by context."""
