"""The stable manifold of a map with no inverse, through all preimages, within a box."""

from _paths import MAPS, OUT

from exactman import grow, load_map, write_certificate

saddle = load_map(MAPS / "singular.toml").cycle("R")
stable = grow(saddle, 6, stable=True, within=(-4, 4))
print(write_certificate(OUT / "singular_stable.json", stable))
