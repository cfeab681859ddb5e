"""Stock schedules, stock-recruit forms, dynamics, equilibria and reference points."""
