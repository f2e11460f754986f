"""Motors, gates and chambers, which several parts are built from."""
