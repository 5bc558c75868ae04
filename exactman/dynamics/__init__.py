"""Maps, cycles, seeds, manifolds, connections and trapping regions. Private."""
