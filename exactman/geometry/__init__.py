"""Convex polyhedra: cut, map and measure. Knows no dynamics. Private."""
