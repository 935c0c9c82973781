"""The fraud that is planted in an honest market."""
