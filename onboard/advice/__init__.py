"""Plans as advice, after Schoenherr and Hertzberg: pulls on bids, and facts from what has run."""
