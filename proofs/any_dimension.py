"""A saddle in five dimensions has a three-dimensional unstable manifold, and a homoclinic orbit."""

from _paths import MAPS, OUT

from exactman import connect, grow, load_map, write_certificate

saddle = load_map(MAPS / "five_dimensions.toml").cycle("R")
print(write_certificate(OUT / "five_dimensions_unstable.json", grow(saddle, 6)))
print(write_certificate(OUT / "five_dimensions_homoclinic.json", connect(saddle, saddle)))
