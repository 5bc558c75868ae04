"""A manifold whose multipliers differ tenfold, grown to an even distance and by plain steps."""

from _paths import MAPS, OUT

from exactman import grow, load_map, write_certificate

saddle = load_map(MAPS / "tenfold.toml").cycle("R")
balanced = grow(saddle, distance=10)
print(write_certificate(OUT / "tenfold_balanced.json", balanced))
print(write_certificate(OUT / "tenfold_plain.json", grow(saddle, balanced.steps)))
