"""Results to certificates, a file per kind of claim. Private."""
