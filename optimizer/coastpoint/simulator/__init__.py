"""The one physics: meshes, forces, the flat-out run, and the scoring of any profile.

Inside this package a *distance* is measured from the run's first stop in the running direction,
and a *position* is the line's own. Kernels work with forces divided by the inertial mass (m/s²)
and with *squares* of speed, which change linearly along a cell of constant acceleration.
"""
