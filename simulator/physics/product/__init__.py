"""What the machine makes of its material."""
