"""Certificates as objects, as files and in words. Nothing here imports a solver."""
