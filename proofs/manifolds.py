"""The manifolds in the figures of the paper's examples A, B and C."""

from _paths import MAPS, OUT

from exactman import grow, load_map, write_certificate

a, b, c = (load_map(MAPS / f"{name}.toml") for name in "abc")
manifolds = {
    "a_unstable": grow(a.cycle("R"), 12, seed=MAPS / "a_seed.csv"),
    "b_stable": grow(b.cycle("L"), 20, stable=True, seed=MAPS / "b_stable_seed.csv"),
    "b_unstable": grow(b.cycle("L"), 20),
    "c_stable": grow(c.cycle("LLR"), 10, stable=True, seed=MAPS / "c_stable_seed.csv"),
    "c_unstable": grow(c.cycle("R"), 4),
}
for name, manifold in manifolds.items():
    write_certificate(OUT / f"{name}.json", manifold)
    print(name, manifold)
