import pytest

from corrclust_spark.core.secrets import without_secrets


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("s3://key:a/b+c@bucket/x@y does not exist", "s3://bucket/x@y does not exist"),
        ("s3a://key:12/c@bucket and s3:/key:c@bucket", "s3a://bucket and s3:/bucket"),
        ("postgresql://me:p@ss@db:5432/lake", "postgresql://db:5432/lake"),
        ("abfs://c@a.net/x?sv=1&sig=abc%3D&se=2", "abfs://c@a.net/x?sv=1&sig=***&se=2"),
        ("'https://b/x?X-Amz-Signature=f0'", "'https://b/x?X-Amz-Signature=***'"),
        ("the header had 0123456789", "the header had ***"),
        ("hdfs://host:8020/me@home/day=1", None),
        ("https://shop/item?id=3 at 10:00 by a@b", None),
    ],
)
def test_secrets_go_and_all_else_stays(monkeypatch, text, shown):
    monkeypatch.setenv("AWS_SESSION_TOKEN", "0123456789")
    assert without_secrets(text) == (shown or text)
