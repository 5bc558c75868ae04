"""A corner and a crisis of the Lozi map, and the whole life of a cycle of period 62."""

from _paths import MAPS, OUT

from exactman import bifurcations, load_map, solve_connection, write_certificate

lozi = load_map(MAPS / "lozi.toml")
planar = load_map({"family": "bcnf"}, tau_L="-55/117", tau_R="-5/2", delta_L="4/9", delta_R="3/2")
results = {
    "lozi_corner": solve_connection(lozi, "R", "R", 16, a=("1.4", "1.6")),
    "lozi_crisis": solve_connection(lozi, "R", "L", 10, a=("1.7", "1.9")),
    "long_cycle_life": bifurcations(planar, "(RLR)^20LR", tau_R=(-3, -2)),
}
for name, result in results.items():
    write_certificate(OUT / f"{name}.json", result)
    print(name, result)
