"""Remake the figures and tables that the docs show: python results/remake.py"""

from pathlib import Path

import coastpoint as cp

HERE = Path(__file__).parent


def main() -> None:
    cp.optimize(cp.load_scenario("metro")).plot().savefig(HERE / "metro.png", dpi=100)


if __name__ == "__main__":
    main()
