"""Example C has a heterodimensional cycle at an algebraic tau_L in [0.7228, 0.7229]."""

from _paths import MAPS, OUT

from exactman import connect, load_map, solve_connection, write_certificate

solution = solve_connection(load_map(MAPS / "c.toml"), "LLR", "R", tau_L=("0.7228", "0.7229"))
f, q = solution.map, solution.connection
s = connect(f.cycle("R"), f.cycle("LLR"))
print(write_certificate(OUT / "c_heterodimensional_cycle.json", q, s))
