"""Estimates of what the pellets would be like. Only the directions are measured facts; the sizes are assumed."""

from __future__ import annotations

import math

from config.material import PelletMaterial


def density_kg_m3(material: PelletMaterial, moisture_pct: float, resistance: float) -> float:
    """Denser under more pressure, lighter when wetter."""
    wetness = moisture_pct - material.working_moisture_pct
    return material.pellet_density_kg_m3 * min(1.15, resistance**0.1 * math.exp(-0.015 * wetness))


def durability_pct(material: PelletMaterial, moisture_pct: float, die_c: float) -> float:
    """Best near the working moisture, and better from a hotter die. 97.5 % at the working point."""
    wetness = moisture_pct - material.working_moisture_pct
    crumbling = 0.025 * (1 + (wetness / 3) ** 2) * math.exp((material.working_temperature_c - die_c) / 40)
    return 100 * math.exp(-crumbling)
