"""The robot's side of the wire protocol, which docs/protocol.md describes."""
