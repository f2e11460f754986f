"""What the operator commands, sets and is shown, and what is kept of it."""
