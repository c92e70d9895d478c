"""Replicas are held one to a bit of a word, and one to a lane of a vector."""

LANES = 64


def blocks_for(count: int) -> int:
    """The words a site needs to hold `count` replicas."""
    return -(-count // LANES)
