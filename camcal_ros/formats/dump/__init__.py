"""The tolerant reader for what scripts write: cameras at any depth of a tree, under the usual names.

`names` says what a key means, and `entries` whose it is.
`lens` and `camera` make one camera of them, and `rig` makes all.
"""
