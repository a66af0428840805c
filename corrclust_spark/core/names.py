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

EARLIER_CLUSTER = "earlier_cluster"
LATER_CLUSTER = "later_cluster"
SIZE = "size"
EDGES = "edges"
INSIDE = "inside"
LOAD = "load"
LEAVING = "leaving"
BLOCK = "block"
KIND = "kind"
# The kinds of row that go to a block's task, and that come back.
EDGE_ROW, MEMBER_ROW, PREVIOUS_ROW, GROUP_ROW, TAG_ROW = range(5)
COUNT_ROW, BEFORE_ROW, AFTER_ROW, LOST_WEIGHT_ROW = range(5, 9)
