"""Dosing by weight, for the parts that have a scale. docs/dosing.md explains the method."""
