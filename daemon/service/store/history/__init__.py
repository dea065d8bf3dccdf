"""What happened, kept for longer than the journal.

The recorder notes facts, which are committed with their batch. Off the loop, a digest turns facts into
tallies, stories and playback, and one transaction writes those and deletes the facts. So every fact is in
one place or the other, and a reader digests for itself those that are still waiting.
"""
