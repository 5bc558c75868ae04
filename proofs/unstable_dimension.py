"""In example A, the closure of W^u(R) holds a cycle of index 1, though R has index 2."""

from _paths import MAPS, OUT

from exactman import connect, load_map, write_certificate

f = load_map(MAPS / "a.toml")
orbit = connect(f.cycle("R"), f.cycle("RLLR" + "L" * 26 + "RRLL"))
print(write_certificate(OUT / "a_two_indices.json", orbit))
