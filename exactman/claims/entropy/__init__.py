"""Bounds on topological entropy. Private."""
