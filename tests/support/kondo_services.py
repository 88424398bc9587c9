"""The distances and mean speeds of Kondo's Table 1, on made-up trains: he publishes none."""

from dataclasses import replace

import coastpoint as cp

KMH = 1 / 3.6


def kondo_services():
    """Name, train, distance (m) and running time (s). Rheostatic control regenerates nothing."""
    regional, metro, express = map(cp.load_train, ("regional", "metro", "intercity"))
    services = (
        ("EMU 1", regional, 2280, 58.2),
        ("EMU 2", regional, 6640, 83.6),
        ("EMU 3", metro, 2120, 52.6),
        ("EMU 4", metro, 1180, 41.8),
        ("EMU 5", replace(metro, regeneration_efficiency=0.0), 1230, 41.2),
        ("EMU 6", replace(express, regeneration_efficiency=0.0), 19_300, 76.7),
    )
    return [(name, train, far, far / (speed * KMH)) for name, train, far, speed in services]
