"""The PackML states, and the step tables that run in each."""
