"""Instruments that speak their real protocols on loopback sockets, wired to the model. Start at `rack`."""
