"""The certificate of a manifold's pieces."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exactman.certify.encoding import Json, certificate, decimals, seed_claim, seed_witnesses

if TYPE_CHECKING:
    from exactman.claims.manifold.manifold import Manifold

# The memory that a piece takes while its certificate is written and checked.
_BYTES, _COPIES = 200, 6  # the second is for each letter of its itinerary


def manifold_certificate(manifold: Manifold, bits: int, exact: bool) -> Json:
    manifold._require_room(_BYTES + _COPIES * manifold._letters, "the certificate")
    claim: Json = {
        "seed": seed_claim(manifold.seed),
        "stable": manifold.stable,
        "dimension": manifold.dimension,
        "steps": manifold.steps,
        "pieces": len(manifold),
        **manifold._stated_volume(),
    }
    if manifold._within:
        claim["within"] = decimals(manifold._within)
    if manifold._parts:
        claim["parts"] = [decimals(part) for part in manifold._parts]
    claim["itineraries"] = [name.decode() for name in manifold._index[1].tolist()]
    head, (seed,) = seed_witnesses([manifold.seed], bits, exact)
    return certificate("manifold", manifold.map, claim, {**head, "seed": seed})
