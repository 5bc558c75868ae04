"""Runs a proving command over a grid of parameters. Private."""

from exactman.cli.scan.options import command as command
