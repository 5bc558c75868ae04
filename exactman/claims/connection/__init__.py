"""Orbits from one cycle to another, and their absence within some steps. Private."""
