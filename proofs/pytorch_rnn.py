"""A ReLU RNN, read from its PyTorch state dict, has exactly three fixed points without input."""

from _paths import MAPS, OUT

from exactman import cycles, load_map, write_certificate

print(write_certificate(OUT / "rnn_fixed_points.json", cycles(load_map(MAPS / "rnn.toml"), 1)))
