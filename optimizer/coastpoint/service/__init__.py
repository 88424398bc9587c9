"""Optimisation and advice over HTTP."""
