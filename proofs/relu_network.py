"""A shallow ReLU network has exactly four fixed points; the unstable manifold of one saddle."""

from _paths import MAPS, OUT

from exactman import cycles, grow, load_map, write_certificate

fixed_points = cycles(load_map(MAPS / "network.npz"), 1)
saddle = next(point for point in fixed_points if point.is_saddle)
print(write_certificate(OUT / "network_fixed_points.json", fixed_points))
print(write_certificate(OUT / "network_unstable.json", grow(saddle, 20)))
