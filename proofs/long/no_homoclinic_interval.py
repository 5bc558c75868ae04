"""Example B's fixed point L has no homoclinic orbit for any tau_L in [1.2, 1.50569]."""

import sys
from pathlib import Path

from exactman import load_map, rule_out_in_range, write_certificate

PROOFS = Path(__file__).parent.parent
OUT = Path(sys.argv[1]) if len(sys.argv) > 1 else PROOFS.parent / "certificates"

f = load_map(PROOFS / "maps" / "b.toml")
proof = rule_out_in_range(f, "L", "L", {"tau_L": ("1.2", "1.50569")})
print(write_certificate(OUT / "b_no_homoclinic_interval.json.gz", proof))
