"""Finds out why a target is wrong.

Each known cause has a probe, which experiments on the target. A cause is named only if its probe
confirms it. `probe.py` explains the terms, and `diagnosis.py` runs the probes.
"""
