"""Example B at a slightly larger tau_L, and the Lozi map, have homoclinic orbits."""

from _paths import MAPS, OUT

from exactman import connect, load_map, write_certificate

saddles = {
    "b_homoclinic_1.51": load_map(MAPS / "b.toml", tau_L="1.51").cycle("L"),
    "b_homoclinic_1.506": load_map(MAPS / "b.toml", tau_L="1.506").cycle("L"),
    "lozi_homoclinic": load_map(MAPS / "lozi.toml").cycle("R"),
}
for name, saddle in saddles.items():
    orbit = connect(saddle, saddle)
    write_certificate(OUT / f"{name}.json", orbit)
    print(name, orbit)
