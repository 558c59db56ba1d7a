"""Bills of materials: read, classified and rated."""
