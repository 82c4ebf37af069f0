"""The runs that are the same every time: each pattern at its plainest values. `runs` lists them."""
