"""Certificates and their exact verifier. Nothing here imports a solver."""
