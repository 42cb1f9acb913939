"""Plots. `chart` and `charts` say what is drawn; the rest draw it. None knows of the page."""
