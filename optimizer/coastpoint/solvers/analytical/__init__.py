"""Popa et al.'s traction, cruising, coasting and braking: in closed form, and on real lines."""

from coastpoint.solvers.analytical.search import solve

__all__ = ["solve"]
