"""What a run shows, as records with a code and their numbers. `report/text/` puts them in words."""
