"""The public calls, each from a scenario to its result."""
