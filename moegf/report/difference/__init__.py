"""What differs between two cases or results."""
