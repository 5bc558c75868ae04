"""Other tools' floats against exact results. Private."""
