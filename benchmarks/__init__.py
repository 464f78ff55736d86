"""Benchmarks. Each module that can be run prints its tables and writes them into docs/."""
