"""The look of the page and its small components. Nothing here knows of a session or a plot."""
