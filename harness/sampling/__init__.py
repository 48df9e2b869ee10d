"""Chooses the inputs of an audit, and sends them to the target. `plan.py` has the steps."""
