"""What each part declares: one module for each, named like the part. They are found by looking in this folder."""
