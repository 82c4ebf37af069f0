"""The board that a plan runs on: how it is powered, what is on it, what its parts must stand, and its drawing."""
