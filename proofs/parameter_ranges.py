"""The Lozi map has a homoclinic orbit, and the same short cycles, all over a box of parameters."""

from _paths import MAPS, OUT

from exactman import connect_in_range, cycles_in_range, load_map, write_certificate

lozi = load_map(MAPS / "lozi.toml")
box = {"a": ("1.6", "1.8"), "b": ("0.3", "0.5")}
print(write_certificate(OUT / "lozi_homoclinic_range.json", connect_in_range(lozi, "R", "R", box)))
print(write_certificate(OUT / "lozi_cycles_range.json", cycles_in_range(lozi, box, max_period=3)))
