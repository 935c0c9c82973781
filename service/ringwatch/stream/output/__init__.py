"""The two public topics that the service writes: alerts and rejections."""
