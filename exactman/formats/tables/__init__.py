"""Tables of points, as people and tools save them. Private."""
