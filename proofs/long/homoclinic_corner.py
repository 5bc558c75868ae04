"""Example B's fixed point L has a homoclinic orbit at a corner near tau_L = 1.5056976593."""

import sys
from pathlib import Path

from exactman import load_map, solve_connection, write_certificate

PROOFS = Path(__file__).parent.parent
OUT = Path(sys.argv[1]) if len(sys.argv) > 1 else PROOFS.parent / "certificates"

corner = solve_connection(load_map(PROOFS / "maps" / "b.toml"), "L", "L", tau_L=("1.505", "1.506"))
write_certificate(OUT / "b_corner.json", corner)
print(corner)
