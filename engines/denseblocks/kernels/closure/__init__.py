"""Enumerates maximal bicliques by closure: add a row, and take every row that then fits.

Rows join from the thinnest up. A closure that takes in a row already passed over was reached
before. While a biclique has over 64 columns, `wide` follows it on the sparse lists. After that
`narrow` holds each row as one word, and tests eight at once.

This is the one-sided family that section 4.1 of Dai et al. 2023 describes. Every node is a maximal
biclique, so without minimum sizes it has the polynomial delay that their Algorithm 4 seeks.
"""
