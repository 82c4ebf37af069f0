"""The runs that a search draws. `draws` gives each pattern its values, and `walks` puts patterns in a row."""
