"""Keeps passwords, keys and tokens out of messages and summaries."""

import os
import re

# A password may hold a slash, as AWS's do. Only on S3 can its start not be a port, as it is in
# hdfs://host:8020/a@b. One slash after the scheme is a slip, or the work of `Path`.
_ON_S3 = r"(?<=s3://)|(?<=s3a://)|(?<=s3:/)|(?<=s3a:/)"
LOGIN = re.compile(rf"(?:{_ON_S3}|(?<=://)(?![^\s/:@]*:\d+/))([^\s/:@]*):([^\s@]*(?:@[^\s/@]*)*)@")
_PARAMETER = re.compile(
    r"(?i)([?&;][\w.-]*(?:sig|signature|token|key|secret|password|credential)=)[^\s&;'\"]+"
)
_VARIABLE = re.compile(r"(SECRET|TOKEN|PASSWORD|CREDENTIAL|(ACCESS|ACCOUNT)_KEY)\Z")
# A shorter value could be any word of a message.
_MIN_LENGTH = 8


def without_secrets(text: str) -> str:
    """Take logins and signatures out of the URLs in a text, and the environment's secrets too."""
    text = _PARAMETER.sub(r"\1***", LOGIN.sub("", text))
    for name, value in os.environ.items():
        if len(value) >= _MIN_LENGTH and _VARIABLE.search(name):
            text = text.replace(value, "***")
    return text
