"""Branch and bound with a convex relaxation."""
