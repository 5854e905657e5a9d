"""The `lyapunov-iqc` command."""
