"""Logins, certificates and permissions."""

import pytest
from confluent_kafka.admin import AclBinding

from tests import commands, strategies
from tests.broker.security import LIMITED_USER, PASSWORD, SCRAMS, USER, token
from tests.commands import eventually

STREAM = strategies.town(1)


def login(rig, mechanism, user):
    (rig.folder / "secret").write_text(PASSWORD + "\n")
    return ["--brokers", rig.broker.security.sasl_address, "--sasl-mechanism", mechanism, "--sasl-username", user]


@pytest.mark.parametrize("mechanism", ["PLAIN", *SCRAMS])
def test_sasl_over_tls(rig, mechanism):
    flags, secret = login(rig, mechanism, USER), ["--sasl-password-file", rig.folder / "secret"]
    trust = ["--tls-ca-file", rig.broker.security.ca_file, "--log-level", "debug"]
    rig.create().send(STREAM)
    rig.serve(*flags, *trust, *secret)
    rig.wait_for(len(STREAM))
    rig.check(STREAM)
    wrong = rig.serve(*flags, *trust, env=commands.environment(STREAM_SSSP_SASL_PASSWORD="wrong-secret"))
    assert "Authentication failed" in wrong.refusal()
    assert "certificate verify failed" in rig.serve(*flags, "--tls", *secret).refusal()
    for worker in rig.workers:
        assert PASSWORD not in worker.text()
        assert "wrong-secret" not in worker.text()


def test_a_token_is_read_at_each_login_and_its_expiry_costs_nothing(rig):
    def renew(text):
        tokens.append(text)
        (rig.folder / "next").write_text(text + "\n")
        (rig.folder / "next").replace(file)

    security, file, tokens = rig.broker.security, rig.folder / "token", []
    flags = ["--brokers", security.sasl_address, "--tls-ca-file", security.ca_file, "--sasl-mechanism", "OAUTHBEARER"]
    flags += ["--sasl-token-file", file, "--log-level", "debug", "--no-coalesce"]
    assert "No such file" in rig.create().serve(*flags).refusal()
    renew(token(-30))
    assert "the broker refused the token" in rig.serve(*flags).refusal()

    worker = rig.serve(*flags)
    eventually(lambda: renew(token(3)) or worker.status() == "running", what=worker.text)
    logins = worker.text().count("Authenticated via OAUTHBEARER")
    feeder = rig.trickle(STREAM, 7)
    eventually(lambda: renew(token(3)) or (not feeder.is_alive() and rig.committed() == [len(STREAM)]))
    rig.check(STREAM, every=50)
    text = worker.text()
    assert text.count("Authenticated via OAUTHBEARER") > logins + 5
    assert ("starting over" in text, "lost the brokers" in text) == (False, False)
    assert not any(each in own.text() for each in tokens for own in rig.workers)


def test_a_client_certificate(rig):
    security = rig.broker.security
    flags = ["--brokers", security.mutual_address, "--tls-ca-file", security.ca_file]
    own = ["--tls-cert-file", security.cert_file, "--tls-key-file", security.key_file]
    rig.create().send(STREAM)
    rig.serve(*flags, *own, env=commands.environment(STREAM_SSSP_TLS_KEY_PASSWORD=PASSWORD))
    rig.wait_for(len(STREAM))
    rig.check(STREAM)
    assert "cannot load the TLS files" in rig.serve(*flags, *own).refusal()
    assert "TLS and SASL settings" in rig.serve(*flags).refusal()


def test_the_documented_permissions_are_enough_and_a_missing_one_is_named(rig):
    def allow(kind, name, *operations, pattern="literal"):
        rules = [AclBinding(kind, name, pattern, f"User:{LIMITED_USER}", "*", each, "allow") for each in operations]
        for created in rig.admin.create_acls(rules).values():
            created.result()

    flags = [*login(rig, "PLAIN", LIMITED_USER), "--sasl-password-file", rig.folder / "secret"]
    flags += ["--tls-ca-file", rig.broker.security.ca_file, "--batch-size", 10_000]
    stream = [(at, at + 1, 9.0 - lap) for lap in range(6) for at in range(20_000)]
    rig.create().send(stream)
    assert rig.input in rig.serve(*flags).refusal()
    allow("topic", rig.input, "read")
    for topic in (rig.output, rig.changelog, rig.dead_letters):
        allow("topic", topic, "create", "describe_configs", "write")
    allow("topic", rig.changelog, "read", "delete")
    assert "GroupAuthorizationFailed" in rig.serve(*flags).refusal()
    allow("group", rig.group, "read")
    assert "TransactionalIdAuthorizationFailed" in rig.serve(*flags).refusal()
    allow("transactional_id", f"{rig.changelog}-", "write", pattern="prefixed")
    rig.serve(*flags)
    rig.wait_for(len(stream))
    eventually(lambda: rig.span(rig.changelog)[0] > 0)
    rig.check(stream)
