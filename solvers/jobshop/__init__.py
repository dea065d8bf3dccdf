"""The flexible job shop with transport: least makespan."""
