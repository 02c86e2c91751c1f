"""The laptop's side: command line, config compiler, simulator and reports."""
