"""How each part works: one module for each, named like the part. They are found by looking in this folder."""
