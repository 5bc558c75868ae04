"""The complete lists of short cycles of the paper's examples A, B and C, and of the Lozi map."""

from _paths import MAPS, OUT

from exactman import cycles, load_map, write_certificate

for name, period in [("a", 12), ("b", 12), ("c", 12), ("lozi", 16)]:
    found = cycles(load_map(MAPS / f"{name}.toml"), period)
    write_certificate(OUT / f"{name}_cycles.json", found)
    print(name, found)
