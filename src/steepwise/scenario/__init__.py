"""Scenario files, data tables and Stock Synthesis reports."""
