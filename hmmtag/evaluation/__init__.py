"""Comparing tags with gold tags."""
