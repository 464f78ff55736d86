"""Small tools that any part may use: arrays, errors, limits, threads, and writing files."""
