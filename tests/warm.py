"""Compile the kernels once, so that the processes of a test run need not each compile them."""

from importlib.resources import files

import mendp
from mendp.explore import Asset, plan_fleet
from tests.mdp import soak

if __name__ == "__main__":
    for name in ("tahara-nishida", "kijima-1", "noisy-readings"):
        mendp.solve(mendp.load(files("mendp") / "examples" / f"{name}.toml"), tolerance=1e-2)
    plan_fleet(
        [Asset(str(n), mendp.Unit(mendp.Weibull(2, n), 1, breakdown=4)) for n in range(1, 99)], workers=1
    )
    soak.SECONDS = 1e4
    for seed in range(1, 9):
        soak.judge(seed, ("auto", "gmres", "state reduction"))
