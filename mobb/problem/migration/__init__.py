"""The conversion of release 0.1.0, kept only to recognise the files that it saved.

Those name their model by a fingerprint of its converted form, so this code must stay as it is, faults
included. Nothing is ever solved with it.
"""
