"""The compiled loops: arrays in, arrays out, with the GIL released. They trust their arguments."""
