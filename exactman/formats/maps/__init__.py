"""Maps from files, dictionaries and networks' weights. Private."""
