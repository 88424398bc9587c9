"""Trains, lines and scenarios: immutable, in SI units."""
