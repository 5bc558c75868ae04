"""A map with three nested switches: its short cycles, and a saddle's unstable manifold."""

from _paths import MAPS, OUT

from exactman import cycles, grow, load_map, write_certificate

f = load_map(MAPS / "nested.toml")
print(write_certificate(OUT / "nested_cycles.json", cycles(f, 6)))
print(write_certificate(OUT / "nested_unstable.json", grow(f.cycle("RRR"), 6)))
