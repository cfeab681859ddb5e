"""What is decided: harvest rules and catch limits."""
