"""Figures and interactive pages. Private."""
