"""Error messages that name a missing ACL.

Kafka's own omit the operation, and often the resource.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from aiokafka.errors import GroupAuthorizationFailedError, TopicAuthorizationFailedError

READ, WRITE, DELETE, CREATE = "Read", "Write", "Delete", "Create"
DESCRIBE_CONFIGS, ALTER_CONFIGS = "DescribeConfigs", "AlterConfigs"


def needs(rights: Iterable[str], kind: str, name: str) -> str:
    """Return a sentence that asks for these rights on the resource of this kind and name."""
    return f"Kafka's ACLs must allow {' and '.join(rights)} on the {kind} {name}"


def is_hidden(topic: Mapping[str, Any]) -> bool:
    """Whether the broker refused even to describe this topic."""
    return bool(topic["error_code"] == TopicAuthorizationFailedError.errno)


def lacking(topic: Mapping[str, Any], rights: Iterable[str]) -> list[str]:
    """Return those of `rights` that a topic's description shows to be missing.

    The result is empty if the broker does not report authorized operations.
    """
    granted = {name.replace("_", "") for name in topic.get("authorized_operations") or ()}
    if not is_hidden(topic) and "DESCRIBE" not in granted:
        return []
    return [right for right in rights if right.upper() not in granted]


def explained(error: BaseException) -> str:
    """Return the text to log for an error, with the missing ACL if it is a group's."""
    name = error.args[0] if error.args else ""
    if isinstance(error, GroupAuthorizationFailedError):
        return needs([READ], "group", name)
    return repr(error)
