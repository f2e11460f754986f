"""The OPC UA server: its connections and sessions, and the machine's nodes, alarms and history."""
