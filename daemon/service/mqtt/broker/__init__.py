"""The parts of the embedded broker, which speaks MQTT 3.1.1."""
