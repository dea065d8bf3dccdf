"""The broker: connections, messages in and out, and the embedded broker."""
