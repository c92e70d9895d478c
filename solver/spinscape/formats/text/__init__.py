"""The tokeniser that the text formats share: characters, lines, cells and numbers."""
