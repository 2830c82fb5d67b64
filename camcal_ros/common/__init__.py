"""What every layer shares: errors, limits, whole-file writes, and how a setting is declared."""
