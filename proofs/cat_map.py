"""Arnold's cat map has 1, 5, 16, 45, 121 points of period 1 to 5, and a homoclinic orbit."""

from _paths import MAPS, OUT

from exactman import connect, cycles, load_map, write_certificate

f = load_map(MAPS / "cat.toml")
found = cycles(f, 5)
# An orbit that meets an edge of the square is listed as degenerate. Each is a single orbit.
assert all(orbit.dimension == 0 for orbit in found.degenerate)
periods = [orbit.period for orbit in (*found, *found.degenerate)]
counts = [sum(period for period in periods if n % period == 0) for n in range(1, 6)]
assert counts == [1, 5, 16, 45, 121]
print(write_certificate(OUT / "cat_cycles.json", found))
print("Points of period n, for n = 1 to 5:", counts)
print(write_certificate(OUT / "cat_homoclinic.json", connect(found[0], found[0])))
