"""What the stages of the loop hand to each other."""
