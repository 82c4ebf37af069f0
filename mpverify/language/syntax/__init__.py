"""A .req file's text to statements, with no name yet looked up."""
