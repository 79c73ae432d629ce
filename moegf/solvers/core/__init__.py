"""What every part of a solve shares: its options, its clock, and what it has found."""
