"""In the Lozi map and in example A, the unstable manifold of R lies in a trapping region."""

from _paths import MAPS, OUT

from exactman import load_map, trap, write_certificate

for name in ["lozi", "a"]:
    region = trap(load_map(MAPS / f"{name}.toml").cycle("R"))
    write_certificate(OUT / f"{name}_trap.json", region)
    print(name, region)
