"""From paths to lines of text: folders, archives, compression and encodings."""
