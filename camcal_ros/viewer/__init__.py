"""Layouts for Foxglove and Lichtblick."""
