"""The hidden Markov model: its tables, unknown words, lattices and decoders."""
