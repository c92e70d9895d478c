"""Problems from your own graphs, cities, numbers, assets and clauses, and their samples in those terms."""

from spinscape.applications.answer import Answer, Picture

__all__ = ["Answer", "Picture"]
