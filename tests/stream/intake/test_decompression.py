from ringwatch.stream.intake.decompression import MAX_DECOMPRESSED_BYTES
from support.cluster import caught_up, plain


def test_a_batch_that_unpacks_beyond_reason_costs_no_other_message(site):
    reviews, roomy = list(plain(days=4)), {"max_request_size": 2**30, "partition": 2}
    site.send(reviews[:100], partition=2, compression_type="zstd")
    (bomb,) = site.send([b" " * (MAX_DECOMPRESSED_BYTES + 1)], compression_type="zstd", **roomy)
    site.send(reviews[100:], compression_type="zstd")
    worker = site.start()
    caught_up(reviews, worker)
    assert worker.metric("reviews_total", outcome="accepted") == len(reviews)
    ((offset, detail),) = [(it["offset"], it["detail"]) for it in site.rejections()]
    assert offset == bomb.offset and "unpacks to over" in detail
