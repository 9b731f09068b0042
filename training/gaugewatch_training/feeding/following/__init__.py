"""`follow`: watch loggers' files, and publish the readings that are added to them.

files -> watcher -> excerpts -> the reader -> outbox -> sender -> broker
"""
