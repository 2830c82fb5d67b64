"""Calibration files, one module a format. `registry` lists them; `loading` and `saving` are the ways in and out."""
