"""Attractors with three bands and with four, and the Lozi attractor over a box of parameters."""

from _paths import MAPS, OUT

from exactman import load_map, trap, trap_in_range, write_certificate

tent = load_map({"family": "skew-tent"}, s_L="0.5", s_R="-4.3")
print(write_certificate(OUT / "three_bands.json", trap(tent.cycle("LLR"))))

traces = {"tau_L": "1.15", "tau_R": "-1.12", "delta_L": "0.01", "delta_R": "0.01"}
planar = load_map({"family": "bcnf", "parameters": traces})
print(write_certificate(OUT / "four_components.json", trap(planar.cycle("LRRR"))))

box = {"a": ("1.6", "1.7"), "b": ("0.4", "0.5")}
region = trap_in_range(load_map(MAPS / "lozi.toml"), "R", box)
print(write_certificate(OUT / "lozi_trap_range.json", region))
