"""Statements to the tree: names bound, dimensions checked, each limit narrowed to one end."""
