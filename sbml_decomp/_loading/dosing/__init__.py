"""Doses as users state them: in words, or in a data set for NONMEM and its kin."""
