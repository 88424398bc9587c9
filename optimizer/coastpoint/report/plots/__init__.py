"""The figures of results and of input files."""
