"""The kinds of file that instruments and simulators save, a module for each."""
