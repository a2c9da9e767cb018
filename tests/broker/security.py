"""A broker's TLS, SASL and access control, with throwaway certificates."""

import base64
import json
import subprocess
import time

from tests.broker.ports import spare_port

USER, LIMITED_USER, PASSWORD = "reader", "limited", "correct-horse-battery"
SCRAMS = ("SCRAM-SHA-256", "SCRAM-SHA-512")

_LOGINS = "org.apache.kafka.common.security"
_SETTINGS = f"""
sasl.enabled.mechanisms=PLAIN,OAUTHBEARER,{",".join(SCRAMS)}
listener.name.sasl.plain.sasl.jaas.config=\
{_LOGINS}.plain.PlainLoginModule required user_{USER}="{PASSWORD}" user_{LIMITED_USER}="{PASSWORD}";
listener.name.sasl.scram-sha-256.sasl.jaas.config={_LOGINS}.scram.ScramLoginModule required;
listener.name.sasl.scram-sha-512.sasl.jaas.config={_LOGINS}.scram.ScramLoginModule required;
listener.name.sasl.oauthbearer.sasl.jaas.config=\
{_LOGINS}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";
listener.name.sasl.oauthbearer.connections.max.reauth.ms=3600000
listener.name.mutual.ssl.client.auth=required
ssl.keystore.type=PEM
ssl.truststore.type=PEM
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS;User:{USER};User:CN=client
"""


class Security:
    """SASL over TLS on `sasl_address`, and client certificates on `mutual_address`. `LIMITED_USER` needs ACLs."""

    def __init__(self, folder):
        self.sasl_address, self.mutual_address = (f"127.0.0.1:{spare_port()}" for _ in range(2))
        self.ca_file, broker_key = _certificate(folder, "broker", "-nodes")
        self.cert_file, self.key_file = _certificate(folder, "client", "-passout", f"pass:{PASSWORD}")
        store = folder / "store.pem"
        store.write_text(broker_key.read_text() + self.ca_file.read_text())
        self.listeners = f"SASL://{self.sasl_address},MUTUAL://{self.mutual_address}"
        self.settings = f"{_SETTINGS}ssl.keystore.location={store}\nssl.truststore.location={self.cert_file}\n"
        self.format_flags = [f"--add-scram={scram}=[name={USER},password={PASSWORD}]" for scram in SCRAMS]


def token(seconds):
    """An unsigned JWT for `USER`. When it expires, the broker drops the connections that logged in with it."""
    parts = {"alg": "none"}, {"sub": USER, "iat": time.time() - 60, "exp": time.time() + seconds}
    return "".join(base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "." for part in parts)


def _certificate(folder, name, *flags):
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", *flags]
    command += ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key
