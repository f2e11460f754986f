"""How a fault is read from its words, begun and ended."""
