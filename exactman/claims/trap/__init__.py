"""Forward-invariant regions, and the connections that they rule out. Private."""
