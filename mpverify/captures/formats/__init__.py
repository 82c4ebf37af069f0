"""A module for each kind of lab file. `labfile` has what they share, and `registry` lists them."""
