"""Writes the reference pages whose facts live in the code. Run `python -m docs.generate`."""
