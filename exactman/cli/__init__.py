"""The exactman command, a thin file per subcommand. Private."""
