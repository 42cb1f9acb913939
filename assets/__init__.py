"""Presets, small tables and sample stars. CREDITS.md says where each comes from."""
