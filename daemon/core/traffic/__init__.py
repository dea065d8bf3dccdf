"""Which way each vehicle goes, and when: planned with times, executed by order."""
