"""The methods, their shared loop and their back ends."""
