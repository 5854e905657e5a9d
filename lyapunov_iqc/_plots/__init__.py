"""Figures. Importing these modules loads matplotlib."""
