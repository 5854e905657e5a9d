"""Turns a claim about all runs of a method into linear matrix inequalities."""
