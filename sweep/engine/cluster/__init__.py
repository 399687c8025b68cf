"""Dispatch, processes, TLS and SLURM. The only user of Distributed."""
