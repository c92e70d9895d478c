"""Enumeration of every state. Its inner loop belongs to the back ends."""
