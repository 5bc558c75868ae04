"""Draws the pictures of the manual: `python proofs/figures.py [FOLDER]`."""

import sys
from pathlib import Path

from exactman import connect, grow, load_map, plot, solve_connection

MAPS = Path(__file__).parent / "maps"
OUT = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent / "docs" / "images"
OUT.mkdir(parents=True, exist_ok=True)

# A: the 533 polygons of a fixed point's unstable manifold, 12 steps from a quadrilateral.
fixed_point = load_map(MAPS / "a.toml").cycle("R")
unstable = grow(fixed_point, 12, seed=MAPS / "a_seed.csv")
plot(unstable, path=OUT / "a.png", elevation=26, azimuth=-46)

# B: spikes of the stable manifold come close to the unstable one.
fixed_point = load_map(MAPS / "b.toml").cycle("L")
unstable = grow(fixed_point, 24)
stable = grow(fixed_point, 20, stable=True, seed=MAPS / "b_stable_seed.csv")
view = [(-1.8, 2.6), (-2.2, 1.6), (-1.7, 1.6)]
plot(unstable, stable, path=OUT / "b.png", view=view, elevation=12, azimuth=-66)

# C: a heterodimensional cycle. The curves meet at q, and the surfaces along S.
solution = solve_connection(load_map(MAPS / "c.toml"), "LLR", "R", tau_L=("0.7228", "0.7229"))
back = connect(solution.map.cycle("R"), solution.map.cycle("LLR"))
view = [(-0.8, 1.1), (-1.6, 0.3), (-0.25, 0.25)]
plot(solution, back, path=OUT / "c.png", view=view, elevation=19, azimuth=-50)

# Multipliers that differ tenfold: two plain steps, and growth to an even distance.
fixed_point = load_map(MAPS / "tenfold.toml").cycle("R")
for name, manifold, view in [
    ("plain", grow(fixed_point, 2), [(-10, 12), (-11, 11), (-2, 6)]),
    ("balanced", grow(fixed_point, distance=10), [(-10, 12), (-11, 11), (-2, 6)]),
]:
    plot(
        manifold,
        path=OUT / f"{name}.png",
        view=view,
        elevation=35,
        azimuth=-70,
        legend=False,
        dpi=90,
    )

print(f"Wrote the pictures in {OUT}.")
