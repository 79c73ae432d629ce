"""What readers share to get rows and values out of files."""
