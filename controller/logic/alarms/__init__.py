"""The life cycle of alarms, the machine file's interlocks, and the alarms of failed sensors."""
