"""Example B's fixed point L has no homoclinic orbit at tau_L = 1.4, 1.5 or 1.505696671.

It has one at 1.505698.
"""

from _paths import MAPS, OUT

from exactman import connect, load_map, rule_out, write_certificate

for tau in ["1.4", "1.5", "1.505696671"]:
    saddle = load_map(MAPS / "b.toml", tau_L=tau).cycle("L")
    proof = rule_out(saddle, saddle)
    write_certificate(OUT / f"b_no_homoclinic_{tau}.json", proof)
    print(tau, proof)

saddle = load_map(MAPS / "b.toml", tau_L="1.505698").cycle("L")
orbit = connect(saddle, saddle)
write_certificate(OUT / "b_homoclinic_1.505698.json", orbit)
print("1.505698", orbit)
