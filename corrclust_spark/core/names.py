"""The names of the columns that pass between stages."""

ID = "id"
CLUSTER_ID = "cluster_id"

# What --details adds to the labels.
CLUSTER_SIZE, IS_REPRESENTATIVE, INSIDE_SCORE, RIVAL, RIVAL_SCORE = DETAILS = (
    "cluster_size",
    "is_representative",
    "inside_score",
    "rival_cluster_id",
    "rival_score",
)
# The tables of --history, as folders and as the ends of tables' names; and their other columns.
CHANGES_TABLE, REDIRECTS_TABLE = HISTORY_TABLES = "_changes", "_redirects"
OLD_CLUSTER_ID = "old_cluster_id"
CHANGE = "change"
RECORDS = "records"

DATASET = "source_dataset"
# Splink's own way to spell a record of a dataset as one id.
DATASET_SEPARATOR = "-__-"

SRC = "src"
DST = "dst"
SCORE = "score"
ANSWER = "answer"
RANK = "rank"
WEIGHT = "weight"
VALUE = "value"
TAG = "tag"
GROUP = "group"
PLACE = "place"

KEY = "key"
EARLIER = "earlier"
LATER = "later"
ETA = "eta"
PIVOT = "pivot"
LIVE = "live"
MEMBER = "member"
COPIES = "copies"
REPEATED = "repeated"
BUCKET = "bucket"

EARLIER_CLUSTER = "earlier_cluster"
LATER_CLUSTER = "later_cluster"
SIZE = "size"
INSIDE = "inside"
LOAD = "load"
LEAVING = "leaving"

# The weight of the edges inside a cluster, of all listed pairs there, and of the edges that leave.
INSIDE_WEIGHT = "inside_weight"
LISTED_WEIGHT = "listed_weight"
LEAVING_WEIGHT = "leaving_weight"
DOUBT = "doubt"
WEAKEST = "weakest_member"
OTHER = "other"
OTHER_CLUSTER = "other_cluster"
OVERLAP = "overlap"
PARTS = "parts"
SPLIT = "split_pairs"
WORTH = "worth"
RULE = "rule"
FIELDS = "fields"
CLUSTERING = "clustering"
