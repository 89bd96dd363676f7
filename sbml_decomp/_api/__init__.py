"""The public functions. Each declares its own options, and imports its analysis only when called.

The command line is made from these declarations, so nothing heavy may be imported up front.
"""
