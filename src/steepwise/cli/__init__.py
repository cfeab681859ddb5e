"""The commands, each a thin wrapper on a public function."""
