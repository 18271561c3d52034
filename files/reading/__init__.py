"""Users' files: bytes, then a table, then the roles of its columns, then a log or a network."""
