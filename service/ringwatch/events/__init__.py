"""The model of a review, and its parsers, which files and Kafka share.

`review` holds the model and its table of fields. A review has three shapes, all made from that
table: a `Review` for one, an Arrow table (`tables`) for many at the edges, and NumPy arrays
(`arrays`) in the detector and the stored records. `row_parser` defines what input means, and
`column_parser` gives the same results faster.
"""
