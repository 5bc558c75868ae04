"""The certificate of a complete list of cycles."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exactman.certify.cycle_lists import cycle_claim
from exactman.certify.encoding import Json, certificate

if TYPE_CHECKING:
    from exactman.claims.cycles.census import Cycles


def cycles_certificate(found: Cycles, bits: int) -> Json:
    regular = [cycle_claim(cycle) for cycle in found]
    degenerate = [
        {"word": entry.word, "reasons": list(entry.reasons), "dimension": entry.dimension}
        for entry in found.degenerate
    ]
    claim = {"max_period": found.max_period, "cycles": regular, "degenerate": degenerate}
    witness: Json = {"precision": bits, "forbidden": found._forbidden}
    if found._trees:
        witness["trees"] = found._trees
    return certificate("cycles", found.map, claim, witness)
