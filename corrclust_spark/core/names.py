"""The names of the columns that pass between stages."""

ID = "id"
CLUSTER_ID = "cluster_id"

DATASET = "source_dataset"
# Splink's own way to spell a record of a dataset as one id.
DATASET_SEPARATOR = "-__-"

SRC = "src"
DST = "dst"
SCORE = "score"
RANK = "rank"
WEIGHT = "weight"
VALUE = "value"
TAG = "tag"
GROUP = "group"

KEY = "key"
EARLIER = "earlier"
LATER = "later"
ETA = "eta"
PIVOT = "pivot"
LIVE = "live"
MEMBER = "member"
COPIES = "copies"
REPEATED = "repeated"

EARLIER_CLUSTER = "earlier_cluster"
LATER_CLUSTER = "later_cluster"
SIZE = "size"
INSIDE = "inside"
LOAD = "load"
LEAVING = "leaving"
