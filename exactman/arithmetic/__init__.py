"""Rationals, balls, real algebraic numbers and their linear algebra. Private."""
