"""The machine as a Sparkplug B edge node. Its libraries are an extra."""
