"""Seeded fuzzing of every parser and of the C boundary: python -m tests.fuzz"""
