"""Condition indices, their triggers, and the risk of each distress, by family."""
