"""What every part stands on: the arbiter, named state, and how parts are put together."""
