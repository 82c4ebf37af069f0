"""Text tables of samples: one reader for every instrument, with what is particular to a vendor in `instruments`."""
