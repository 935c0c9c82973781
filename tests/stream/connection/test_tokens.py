import asyncio
import base64
import os
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest

from ringwatch.errors import RingwatchError
from ringwatch.settings import Connection
from ringwatch.stream.connection import tokens
from ringwatch.stream.connection.clients import admin_client, client_options
from support.servers import TokenServer
from support.tools import free_port, ringwatch

SECRET = "horse: a+b&c%"
MSK = {"security_protocol": "SASL_SSL", "sasl_mechanism": "AWS_MSK_IAM"}


def oauth(url, secret=SECRET):
    return Connection(
        security_protocol="SASL_PLAINTEXT",
        sasl_mechanism="OAUTHBEARER",
        sasl_username="client",
        sasl_password=secret,
        oauth_token_url=url,
    )


def refusal(connection):
    with pytest.raises(RingwatchError) as error, admin_client(connection):
        pass
    return str(error.value)


def test_a_token_is_shared_renewed_early_and_kept_while_the_server_is_away(monkeypatch):
    now = 0
    monkeypatch.setattr(tokens, "time", SimpleNamespace(monotonic=lambda: now))
    with TokenServer("client", SECRET, seconds=100) as server:
        current = tokens.tokens_for(oauth(server.url)).current
        provider = client_options(oauth(server.url))["sasl_oauth_token_provider"]
        assert [current()] == [asyncio.run(provider.token())] == server.tokens
        now = 51
        assert current() == server.tokens[1]
        now, server.fault = 150, (503, {})
        assert current() == current() == server.tokens[1] and len(server.requests) == 3
        now = 152
        with pytest.raises(ConnectionError, match="HTTP 503"):
            current()
        now, server.fault = 154, None
        assert current() == server.tokens[2]


def test_a_missing_token_is_explained_without_the_secret():
    with TokenServer("client", SECRET, seconds=100) as server:
        wrong = refusal(oauth(server.url, "wrong-horse"))
        assert "HTTP 401, 'invalid_client'" in wrong and "horse" not in wrong
        for number, answer in enumerate(({}, [], {"access_token": 7}, {"access_token": "a\x01b"})):
            server.fault = 200, answer
            assert "no access token" in refusal(oauth(f"{server.url}/{number}"))
        server.fault = "hang up"
        assert "cannot reach --oauth-token-url" in refusal(oauth(server.url))


@pytest.fixture
def no_aws(monkeypatch, tmp_path):
    """Nothing may lead the signer to a real account or a metadata service."""
    for name in [it for it in os.environ if it.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))
    tokens.tokens_for.cache_clear()


def test_msk_gets_a_request_signed_for_its_region(no_aws, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "MADEUP")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "made-up")
    options = client_options(Connection(**MSK, aws_region="eu-west-1"))
    token = asyncio.run(options["sasl_oauth_token_provider"].token())
    query = parse_qs(urlsplit(base64.urlsafe_b64decode(token + "===").decode()).query)
    key, _, region, service, _ = query["X-Amz-Credential"][0].split("/")
    assert (key, region, service) == ("MADEUP", "eu-west-1", "kafka-cluster")
    assert options["sasl_mechanism"] == "OAUTHBEARER" and "made-up" not in str(query)
    for name in ("b-1.shop.ab12.c2.kafka", "boot-ab12.c3.kafka-serverless"):
        named = Connection(**MSK, broker=(f"{name}.us-east-2.amazonaws.com:9098",))
        assert named.msk_region == "us-east-2"


def test_msk_without_credentials_says_so(no_aws):
    connection = Connection(**MSK, aws_region="eu-west-1", broker=(f"127.0.0.1:{free_port()}",))
    assert "no AWS credentials" in refusal(connection)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--sasl-mechanism oauthbearer", "choose SASL_SSL"),
        ("--security-protocol SASL_SSL --sasl-mechanism OAUTHBEARER", "needs --oauth-token-url"),
        ("--security-protocol SASL_SSL --sasl-mechanism AWS_MSK_IAM", "needs --aws-region"),
        ("--oauth-scope reviews", "choose OAUTHBEARER"),
        ("--oauth-extensions auth=x", "NAME=VALUE"),
        ("--schema-registry https://key:horse@127.0.0.1", "their own settings"),
        ("--schema-registry 127.0.0.1:8081", "not a URL"),
        ("--registry-password horse", "need --schema-registry"),
        ("--schema-registry http://127.0.0.1 --registry-username me", "REGISTRY_PASSWORD"),
    ],
)
def test_settings_that_cannot_work_are_refused(flags, cause, no_aws):
    result = ringwatch("serve", *flags.split())
    assert result.exit_code and cause in result.stderr and "horse" not in result.stderr
