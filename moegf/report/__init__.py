"""Summaries, figures and pages for people."""
