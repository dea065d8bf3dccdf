"""MQTT, the journal, planner threads, metrics and the embedded broker."""
