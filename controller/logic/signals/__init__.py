"""Typed handles on every tag, and how readings become trustworthy inputs."""
