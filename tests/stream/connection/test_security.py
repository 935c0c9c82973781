"""A broker that demands TLS, a client certificate, and a password or a token."""

import json
import ssl
import time

import pytest

from support.cluster import Broker, Site, plain
from support.markets import TWO_RINGS, names, ring
from support.servers import TokenServer, certificate_in
from support.tools import eventually, free_port, json_lines

PASSWORD = "correct-horse"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder, port, inner = tmp_path_factory.mktemp("guarded"), free_port(), free_port()
    certificate, key = certificate_in(folder)
    (folder / "both.pem").write_text(key.read_text() + certificate.read_text())
    modules = "org.apache.kafka.common.security"
    plain = f'{modules}.plain.PlainLoginModule required user_ringwatch="{PASSWORD}";'
    properties = {
        "listener.security.protocol.map": "CLIENT:SASL_SSL,INNER:PLAINTEXT,CONTROLLER:PLAINTEXT",
        "inter.broker.listener.name": "INNER",
        "advertised.listeners": f"CLIENT://127.0.0.1:{port},INNER://127.0.0.1:{inner}",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
        "listener.name.client.oauthbearer.sasl.jaas.config": (
            f"{modules}.oauthbearer.OAuthBearerLoginModule required "
            'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="reviews";'
        ),
        # As on managed clusters, a connection ends with its token.
        "listener.name.client.oauthbearer.connections.max.reauth.ms": 3_600_000,
        "listener.name.client.plain.sasl.jaas.config": plain,
        "listener.name.client.ssl.client.auth": "required",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "both.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
    }
    controller = free_port()
    properties["listeners"] = (
        f"{properties['advertised.listeners']},CONTROLLER://127.0.0.1:{controller}"
    )
    arguments = ["--controller-port", str(controller)]
    for bits in (256, 512):
        arguments += ["--scram", f"SCRAM-SHA-{bits}=[name=ringwatch,password={PASSWORD}]"]
        login = f"{modules}.scram.ScramLoginModule required;"
        properties[f"listener.name.client.scram-sha-{bits}.sasl.jaas.config"] = login
    arguments += [
        word for name, value in properties.items() for word in ("--set", f"{name}={value}")
    ]
    with Broker(folder, *arguments, port=port) as broker:
        yield broker.address, certificate, key


@pytest.fixture
def site(guarded, compiled, tmp_path):
    address, certificate, key = guarded
    tls = ssl.create_default_context(cafile=certificate)
    tls.load_cert_chain(certificate, key)
    login = {"sasl_plain_username": "ringwatch", "sasl_plain_password": PASSWORD}
    with Site(
        address,
        tmp_path,
        security_protocol="SASL_SSL",
        ssl_context=tls,
        sasl_mechanism="PLAIN",
        **login,
    ) as site:
        site.settings |= {
            "RINGWATCH_SECURITY_PROTOCOL": "SASL_SSL",
            "RINGWATCH_SASL_USERNAME": "ringwatch",
            "RINGWATCH_SASL_PASSWORD": PASSWORD,
            "RINGWATCH_SSL_CAFILE": str(certificate),
            "RINGWATCH_SSL_CERTFILE": str(certificate),
            "RINGWATCH_SSL_KEYFILE": str(key),
        }
        yield site


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_every_client_logs_in(site, tmp_path, mechanism):
    site.settings["RINGWATCH_SASL_MECHANISM"] = mechanism
    stream = plain(days=10, shapes=TWO_RINGS)
    (tmp_path / "in.jsonl").write_text("".join(json.dumps(it.message()) + "\n" for it in stream))
    worker, replay = site.start(), site.run("replay", tmp_path / "in.jsonl")
    eventually(lambda: worker.metric("alerts_total", status="opened") == 2)
    alerts = site.run("alerts", "--until-idle", "500ms", "--format", "jsonl")
    assert len({alert["ring_id"] for alert in json_lines(alerts.stdout)}) == 2
    assert PASSWORD not in worker.log + replay.stderr + alerts.stderr + worker.get("/metrics")[1]


def test_every_client_logs_in_with_tokens_and_outlives_them(site, guarded, tmp_path):
    with TokenServer("ringwatch", PASSWORD, seconds=8, tls=guarded[1:]) as server:
        site.settings |= {
            "RINGWATCH_SASL_MECHANISM": "OAUTHBEARER",
            "RINGWATCH_OAUTH_TOKEN_URL": f"{server.url}/token",
            "RINGWATCH_OAUTH_SCOPE": "reviews",
            "RINGWATCH_OAUTH_EXTENSIONS": "logicalCluster=lkc-1",
        }
        reviews = list(plain(days=10, shapes=TWO_RINGS))
        (tmp_path / "in.jsonl").write_text(
            "".join(json.dumps(it.message()) + "\n" for it in reviews)
        )
        worker, replay = site.start(), site.run("replay", tmp_path / "in.jsonl")
        eventually(lambda: worker.metric("alerts_total", status="opened") == 2)

        expired = server.last_expiry
        refused = site.run("alerts", "--connect-timeout", "1s", RINGWATCH_OAUTH_SCOPE="other")
        assert "that the brokers accept this token" in refused.stderr
        eventually(lambda: time.time() > expired)
        site.send(ring(names("late-", 8), names("target-", 5), day=10))
        eventually(lambda: worker.metric("alerts_total", status="opened") >= 3)
        alerts = site.run("alerts", "--until-idle", "500ms", "--format", "jsonl")
    assert len({alert["ring_id"] for alert in json_lines(alerts.stdout)}) == 3
    said = worker.log + replay.stderr + alerts.stderr + refused.stderr
    assert not any(secret in said for secret in (PASSWORD, *server.tokens))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"RINGWATCH_SASL_PASSWORD": "wrong-horse"}, "the user and the password"),
        ({"RINGWATCH_SSL_CAFILE": ""}, "--ssl-cafile"),
    ],
)
def test_a_failed_login_says_why_and_keeps_the_secret(site, change, cause):
    worker = site.start("--connect-timeout", "2s", **change)
    assert worker.process.wait(60) == 1
    assert cause in worker.log and "horse" not in worker.log and "Traceback" not in worker.log
