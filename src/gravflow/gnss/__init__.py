"""Precise point positioning: a kinematic orbit from a receiver's code and phase. No gravity field enters it."""
