"""What many rows show, where one row alone would be misread."""
