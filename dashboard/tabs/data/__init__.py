"""The Data tab: a visitor's file, from the drop to the download."""
