"""At the paper's own values of tau_L, examples B and C just fail to connect."""

from _paths import MAPS, OUT

from exactman import NoConnection, connect, load_map, write_certificate

for name, source, target, steps in [("c", "LLR", "R", 20), ("b", "L", "L", 50)]:
    f = load_map(MAPS / f"{name}.toml")
    try:
        raise SystemExit(connect(f.cycle(source), f.cycle(target), max_steps=steps))
    except NoConnection as absence:
        write_certificate(OUT / f"{name}_no_connection_in_{steps}_steps.json", absence.proof)
        print(name, absence.proof)
