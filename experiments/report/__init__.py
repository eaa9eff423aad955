"""Figures, pages and tables of runs. Each figure is described once, and drawn for paper or web."""
