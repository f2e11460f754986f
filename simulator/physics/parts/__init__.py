"""The physics of each part: one module for each, named like the part. They are found by looking in this folder."""
