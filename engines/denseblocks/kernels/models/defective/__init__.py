"""The k-defective biclique: the whole block misses at most k edges."""
