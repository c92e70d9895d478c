"""Choosing among the exact methods: the `exact` method, and the cheap proofs that `auto` tries first."""
