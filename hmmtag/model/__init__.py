"""What a model is: its tables, its guesser, its lattices and its files."""
