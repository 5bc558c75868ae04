"""A Lozi map with a jump: a saddle's unstable manifold, and a homoclinic orbit."""

from _paths import MAPS, OUT

from exactman import connect, grow, load_map, write_certificate

saddle = load_map(MAPS / "jump.toml").cycle("R")
print(write_certificate(OUT / "jump_unstable.json", grow(saddle, 8)))
print(write_certificate(OUT / "jump_homoclinic.json", connect(saddle, saddle)))
