"""Maps and tables in, meshes out. Private."""
