"""The `camcal` command."""
