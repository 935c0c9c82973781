"""The settings, as dataclasses. Each field becomes a flag, a variable and a TOML key."""

import difflib
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ringwatch.errors import RingwatchError
from ringwatch.events.review import INPUT_NAMES
from ringwatch.text import visible
from ringwatch.units import duration_text, parse_duration

Value = TypeVar("Value")

PARTS_MEANING = "Which files of a folder or archive, or which sheets, to read: *.csv"
RING, SURGE = KINDS = "ring", "surge"
OAUTHBEARER, AWS_MSK_IAM = "OAUTHBEARER", "AWS_MSK_IAM"
TIME_FORMATS = (
    "auto", "seconds", "milliseconds", "microseconds", "days", "compact", "excel", "day-first",
    "month-first",
)  # fmt: skip


def _setting(
    default: str, parse: Callable[[str], Value], metavar: str, meaning: str, secret: bool = False
) -> Value:
    about = {"default": default, "parse": parse, "metavar": metavar, "meaning": meaning}
    return field(default_factory=lambda: parse(default), metadata=about, repr=not secret)


def _switch(meaning: str) -> bool:
    return field(default=False, metadata={"default": "false", "parse": None, "meaning": meaning})


def _whole(least: int, most: int = 2**62) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"[0-9]+(_[0-9]+)*", text) or not least <= int(text) <= most:
            bounds = f"of {least} or more" if most == 2**62 else f"from {least} to {most:,}"
            raise ValueError(f"{text!r} is not a whole number {bounds}")
        return int(text)

    return parse


def _positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(f"{text!r} is not a number above 0")
    return float(text)


def _one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        for choice in choices:
            if choice.lower() == text.lower():
                return choice
        raise ValueError(f"{text!r} is not one of {', '.join(filter(None, choices))}")

    return parse


def _kinds(text: str) -> frozenset[str]:
    return frozenset(_one_of(*KINDS)(kind.strip()) for kind in text.split(","))


def _duration_or_zero(text: str) -> int:
    return 0 if re.fullmatch(r"0+(\.0+)? ?(ms|[smhdw])?", text.strip()) else parse_duration(text)


def _file(text: str) -> str:
    if text and not Path(text).is_file():
        raise ValueError(f"there is no file {text!r}")
    return text


def _address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:]+)\]|([\w.-]+)):([0-9]+)", text.strip())
    if not match or not 0 < int(match[3]) < 2**16:
        raise ValueError(f"{text!r} is not HOST:PORT")
    return match[1] or match[2], int(match[3])


def _brokers(text: str) -> tuple[str, ...]:
    addresses = map(_address, text.split(","))
    return tuple(
        f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in addresses
    )


def _url(text: str) -> str:
    if "@" in text:
        raise ValueError("a URL is logged, so give the user and the password in their own settings")
    if text and not re.fullmatch(
        r"https?://([\w.-]+|\[[0-9a-fA-F:]+\])(:\d{1,5})?(/[!-~]*)?", text
    ):
        raise ValueError(f"{text!r} is not a URL such as https://host:8081")
    return text


def _urls(text: str) -> tuple[str, ...]:
    return tuple(_url(url).rstrip("/") for url in name_list(text) if url)


def _extensions(text: str) -> tuple[tuple[str, str], ...]:
    pairs = [pair.partition("=")[::2] for pair in name_list(text)]
    for name, value in pairs:
        if not re.fullmatch(r"[A-Za-z]+=[ -~]+", f"{name}={value}") or name == "auth":
            raise ValueError(f"expected NAME=VALUE, with a NAME of letters; got {name!r}")
    return tuple(pairs)


def _kafka_name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", text) or text in (".", ".."):
        raise ValueError(f"{text!r} is not a name of letters, digits, '.', '_' and '-'")
    return text


def _field_map(text: str) -> dict[str, str]:
    names: dict[str, str] = {}
    for pair in filter(None, text.split(",")):
        ours, equals, theirs = map(str.strip, pair.partition("="))
        if ours not in INPUT_NAMES or not equals:
            raise ValueError(
                f"expected FIELD=NAME, where FIELD is one of {', '.join(INPUT_NAMES)}; "
                f"got {pair!r}{did_you_mean(ours, set(INPUT_NAMES) - {ours}) * bool(equals)}"
            )
        if names.setdefault(ours, theirs) != theirs:
            raise ValueError(f"{ours} is named twice, as {names[ours]!r} and as {theirs!r}")
    if "" in (user := names.get("user_id"), product := names.get("product_id")):
        raise ValueError("user_id and product_id cannot be switched off")
    if user and user == product:
        raise ValueError(f"{user!r} cannot be both user_id and product_id")
    return names


class Condition(NamedTuple):
    """One test of `--where`."""

    column: str
    value: str
    is_equal: bool = True

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.is_equal else '!='}{self.value}"


def _conditions(text: str) -> tuple[Condition, ...]:
    conditions = []
    for part in filter(None, re.split(r",(?=[^,=]*=)", text)):  # a value may have commas
        if not (match := re.fullmatch(r"\s*([^=]*[^=!<>\s])\s*(!=|==?)([^=]*)", part)):
            raise ValueError(f"expected COLUMN=VALUE or COLUMN!=VALUE; got {part!r}")
        conditions.append(Condition(match[1], match[3].strip(), match[2] != "!="))
    return tuple(conditions)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion of the closest known word, to end a message with, or empty text."""
    close = difflib.get_close_matches(word, known, 1)
    return f"; did you mean {visible(close[0])}?" if close else ""


def _time_format(text: str) -> str:
    if text not in TIME_FORMATS and "%" not in text:
        raise ValueError(f"{text!r} is not {', '.join(TIME_FORMATS)} or a pattern like %d/%m/%Y")
    return text


def name_list(text: str) -> tuple[str, ...]:
    """The names in a comma-separated list."""
    return tuple(name.strip() for name in text.split(",")) if text else ()


def encoding_name(text: str) -> str:
    """The text itself, if it is empty or names an encoding. Otherwise it raises ValueError."""
    try:
        "a".encode(text or "utf-8")
    except LookupError:
        raise ValueError(f"{text!r} is not an encoding such as utf-8 or cp1252") from None
    return text


def _delimiter(text: str) -> str:
    marks = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if not re.fullmatch(r'[^"\r\n]?|[^"\w\s\\]{2,4}', marks):
        raise ValueError(f"{text!r} is not one character, a few marks such as ::, 'tab' or 'space'")
    return marks


@dataclass(frozen=True)
class Detection:
    """What counts as a ring, and the limits of a search. Durations are in microseconds."""

    window: int = _setting("30d", parse_duration, "DURATION", "How long a review counts.")
    history: int = _setting(
        "365d", _duration_or_zero, "DURATION", "How far back a market remembers. 0s: the window."
    )
    kinds: frozenset[str] = _setting(
        RING, _kinds, "ring,surge", "What to report: rings, surges on one or two products, or both."
    )
    step: int = _setting("1d", parse_duration, "DURATION", "Event time between searches.")
    threshold: float = _setting(
        "20", _positive, "NUMBER", "The sensitivity: the score at which a ring opens."
    )
    min_users: int = _setting("5", _whole(3, 1000), "N", "The fewest users in a ring.")
    min_products: int = _setting("3", _whole(3, 1000), "N", "The fewest products in a ring.")
    seeding: str = _setting(
        "top",
        _one_of("top", "enumerate"),
        "top|enumerate",
        "Where seeds come from: the top searches, or pivot enumeration.",
    )
    allowlist: str = _setting("", _file, "FILE", "Users and products to leave out of searches.")
    search_budget: int = _setting(
        "1000", _whole(1, 10**9), "N", "Millions of units of work for one search of one market."
    )
    max_reviews: int = _setting(
        "20000000", _whole(100, 2**30), "N", "Reviews kept per market. The oldest are shed."
    )
    max_markets: int = _setting(
        "10000", _whole(1), "N", "Markets per shard, or in a scan. More are refused."
    )
    max_memory: int = _setting(
        "2048",
        _whole(1),
        "MIB",
        "Memory for stored reviews. A shard over it sheds; a worker's shards take turns.",
    )

    def __post_init__(self) -> None:
        if self.step > self.window:
            step, window = duration_text(self.step), duration_text(self.window)
            raise RingwatchError(
                f"--step {step} is longer than --window {window}, so some reviews would never be "
                "searched"
            )


@dataclass(frozen=True)
class Parsing:
    """How a record's fields are named, and how its times are written."""

    fields: dict[str, str] = _setting(  # noqa: RUF009
        "",
        _field_map,
        "FIELD=NAME,...",
        "Your names for review fields: user_id=author.id. No name switches one off: market=",
    )
    time_format: str = _setting(
        "auto", _time_format, "FORMAT", f"{', '.join(TIME_FORMATS)}, or a pattern: %d/%m/%Y"
    )


@dataclass(frozen=True)
class Reading:
    """How to find the rows in files."""

    columns: tuple[str, ...] = _setting(
        "", name_list, "NAME,...", "The columns of a file that has no header."
    )
    encoding: str = _setting(
        "", encoding_name, "NAME", "The file's encoding, if it is not Unicode."
    )
    delimiter: str = _setting("", _delimiter, "MARK", "Between columns. Found if not given.")
    parts: str = _setting("", str, "PATTERN", PARTS_MEANING)
    records: str = _setting("", str, "PATH", "Where the reviews are in a JSON envelope: data.items")
    where: tuple[Condition, ...] = _setting(
        "", _conditions, "COLUMN=VALUE,...", "Read only these rows: status=approved, or type!=like"
    )
    strict: bool = _switch("Stop at the first broken row.")


@dataclass(frozen=True)
class Connection:
    """How to reach Kafka and log in, and the topics of reviews and alerts."""

    broker: tuple[str, ...] = _setting(
        "127.0.0.1:9092", _brokers, "HOST:PORT,...", "The Kafka brokers to start from."
    )
    reviews_topic: str = _setting("reviews", _kafka_name, "TOPIC", "Where reviews come from.")
    alerts_topic: str = _setting("fraud-alerts", _kafka_name, "TOPIC", "Where alerts go.")
    partitions: int = _setting("6", _whole(1, 1000), "N", "For each topic that Ringwatch creates.")
    replication_factor: int = _setting(
        "0", _whole(0, 100), "N", "Copies of each topic that Ringwatch creates. 0: the default."
    )
    connect_timeout: int = _setting(
        "10s", parse_duration, "DURATION", "How long to wait for a broker at the start."
    )
    security_protocol: str = _setting(
        "PLAINTEXT",
        _one_of("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
        "PROTOCOL",
        "PLAINTEXT, SSL, SASL_PLAINTEXT or SASL_SSL.",
    )
    sasl_mechanism: str = _setting(
        "PLAIN",
        _one_of("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", OAUTHBEARER, AWS_MSK_IAM),
        "MECHANISM",
        "PLAIN, SCRAM-SHA-256, SCRAM-SHA-512, OAUTHBEARER or AWS_MSK_IAM.",
    )
    sasl_username: str = _setting("", str, "NAME", "The SASL user, or the OAuth client's id.")
    sasl_password: str = _setting(
        "", str, "SECRET", "Its password. Prefer the variable: others can see flags.", secret=True
    )
    oauth_token_url: str = _setting("", _url, "URL", "Where OAUTHBEARER gets its tokens.")
    oauth_scope: str = _setting("", str, "SCOPE", "The scope to ask for there.")
    oauth_extensions: tuple[tuple[str, str], ...] = _setting(
        "", _extensions, "NAME=VALUE,...", "SASL extensions to send with a token."
    )
    aws_region: str = _setting("", str, "REGION", "For AWS_MSK_IAM, if no broker's name has it.")
    ssl_cafile: str = _setting("", _file, "FILE", "Trusted certificates, if not the system's.")
    ssl_certfile: str = _setting("", _file, "FILE", "A client certificate, in PEM.")
    ssl_keyfile: str = _setting("", _file, "FILE", "Its key, if that is a separate file.")
    ssl_password: str = _setting("", str, "SECRET", "The password of that key.", secret=True)

    def __post_init__(self) -> None:
        protocol = f"--security-protocol {self.security_protocol}"
        mechanism = f"--sasl-mechanism {self.sasl_mechanism}"
        if self.uses_tokens and "SASL" not in protocol:
            raise RingwatchError(f"{protocol} would not use {mechanism}: choose SASL_SSL")
        if self.sasl_mechanism == OAUTHBEARER:
            if not self.oauth_token_url:
                raise RingwatchError(f"{mechanism} needs --oauth-token-url")
        elif self.oauth_token_url or self.oauth_scope or self.oauth_extensions:
            raise RingwatchError(
                f"{mechanism} would not use the OAuth settings: choose OAUTHBEARER"
            )
        if self.sasl_mechanism == AWS_MSK_IAM:
            if self.sasl_username or self.sasl_password:
                raise RingwatchError(f"{mechanism} uses AWS credentials, and not the SASL user")
            if not self.msk_region:
                raise RingwatchError(f"{mechanism} needs --aws-region")
        elif "SASL" in protocol and not (self.sasl_username and self.sasl_password):
            raise RingwatchError(f"{protocol} needs --sasl-username and RINGWATCH_SASL_PASSWORD")
        if "SASL" not in protocol and (self.sasl_username or self.sasl_password):
            raise RingwatchError(f"{protocol} would not use the SASL user: choose SASL_SSL")
        if "SSL" not in protocol and (self.ssl_cafile or self.ssl_certfile or self.ssl_keyfile):
            raise RingwatchError(f"{protocol} would not use the TLS files: choose SSL or SASL_SSL")

    @property
    def uses_tokens(self) -> bool:
        """Whether the SASL mechanism logs in with tokens."""
        return self.sasl_mechanism in (OAUTHBEARER, AWS_MSK_IAM)

    @property
    def msk_region(self) -> str:
        """The AWS region for which an MSK token is signed."""
        named = re.search(r"\.kafka(?:-serverless)?\.([\w-]+)\.amazonaws\.com", self.broker[0])
        return self.aws_region or (named[1] if named else "")


@dataclass(frozen=True)
class Serving:
    """The settings that only the service has. Durations are in microseconds."""

    http: tuple[str, int] = _setting(
        "127.0.0.1:6066", _address, "HOST:PORT", "Where /metrics, /healthz and /readyz answer."
    )
    interval: int = _setting(
        "60s", parse_duration, "DURATION", "Wall time between searches of a changed window."
    )
    group: str = _setting(
        "ringwatch", _kafka_name, "NAME", "Shared by workers. It also names the internal topics."
    )
    rejections_topic: str = _setting(
        "reviews-rejected", _kafka_name, "TOPIC", "Where refused messages go."
    )
    session_timeout: int = _setting(
        "10s", parse_duration, "DURATION", "How long a dead worker keeps its markets."
    )
    stall_timeout: int = _setting(
        "3m", parse_duration, "DURATION", "Time without progress before /healthz fails."
    )
    compact_every: int = _setting(
        "1h", parse_duration, "DURATION", "The longest that internal topics keep what was erased."
    )
    allow_shorter_window: bool = _switch("Accept a --window or --history shorter than stored.")
    log_format: str = _setting("text", _one_of("text", "json"), "text|json", "The form of logs.")
    schema_registry: tuple[str, ...] = _setting(
        "", _urls, "URL,...", "Read Avro, Protobuf and JSON Schema with this registry's schemas."
    )
    registry_username: str = _setting("", str, "NAME", "The registry's user, or its API key.")
    registry_password: str = _setting(
        "", str, "SECRET", "That user's password, or with no user a bearer token.", secret=True
    )
    registry_cafile: str = _setting("", _file, "FILE", "Like --ssl-cafile, for the registry.")
    registry_certfile: str = _setting("", _file, "FILE", "Like --ssl-certfile, for the registry.")
    registry_keyfile: str = _setting("", _file, "FILE", "Like --ssl-keyfile, for the registry.")

    def __post_init__(self) -> None:
        tls = self.registry_cafile or self.registry_certfile or self.registry_keyfile
        if not self.schema_registry and (tls or self.registry_username or self.registry_password):
            raise RingwatchError("the registry's user and TLS files need --schema-registry")
        if tls and not all(url.startswith("https:") for url in self.schema_registry):
            raise RingwatchError("--schema-registry would not use the TLS files: choose https://")
        if self.registry_username and not self.registry_password:
            raise RingwatchError("--registry-username needs RINGWATCH_REGISTRY_PASSWORD")
        if self.registry_keyfile and not self.registry_certfile:
            raise RingwatchError("--registry-keyfile needs --registry-certfile")


GROUPS: tuple[type[Any], ...] = (Detection, Parsing, Reading, Connection, Serving)
