"""The k-biplex: each vertex misses at most k edges. These rules assume that k is 1 or more."""
