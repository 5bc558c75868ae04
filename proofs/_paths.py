"""Where the proofs find their maps, and where they write: a folder given as the first argument."""

import sys
from pathlib import Path

MAPS = Path(__file__).parent / "maps"
OUT = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent / "certificates"
OUT.mkdir(parents=True, exist_ok=True)
