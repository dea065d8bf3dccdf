"""The I/O round the core: MQTT, the store and the run loop, with the logs and metrics that they share."""
