"""Stable and unstable manifolds. Private."""
