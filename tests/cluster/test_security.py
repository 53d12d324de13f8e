"""Passwords, credentials files and TLS between the nodes and NATS."""

import base64
import binascii
import json
import os
import shutil
import subprocess
import tempfile

import pytest

from harness import SANITIZE, wait_until
from rig import is_ready, together


def openssl(*arguments):
    return subprocess.run(["openssl", *map(str, arguments)], check=True, capture_output=True).stdout


def assert_works(rig, url, *flags):
    node = rig.join("0/1", *flags, url=url)
    wait_until(lambda: is_ready(node))
    node.put("/v1/collections/c", {"dim": 1})
    node.put("/v1/collections/c/points", {"points": [{"id": "a", "vector": [1]}]})
    assert node.get("/v1/collections/c")["count"] == 1
    return node


def refusal(rig, url, *flags):
    return rig.refusal(tempfile.mkdtemp(dir=rig.folder), "0/1", *flags, url=url)


def test_a_password_is_used_and_never_shown(rig):
    # These are the permissions that docs/cluster.md says a node needs.
    nats = rig.start_nats(config="""authorization { users: [{ user: cab, password: "s3cret",
        permissions: { publish: ["taxicab.>", "$JS.API.>"], subscribe: ["taxicab.>"] } }] }""")
    for wrong in nats.url, nats.url.replace("//", "//cab:s3cretly@"):
        message = refusal(rig, wrong)
        assert "refused this node's credentials" in message and "s3cret" not in message
    node = assert_works(rig, nats.url.replace("//", "//cab:s3cret@"))
    for path in "/v1/cluster", "/metrics":
        assert "s3cret" not in node.request("GET", path).text + node.log


def certificate(folder, name, address):
    """A self-signed certificate, which is its own authority, and its key."""
    paths = folder / f"{name}.pem", folder / f"{name}.key"
    openssl("req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
            "-subj", f"/CN={name}", "-addext", f"subjectAltName=IP:{address}",
            "-out", paths[0], "-keyout", paths[1])
    return paths


@pytest.mark.skipif("thread" in SANITIZE,
                    reason="under ThreadSanitizer, libnats 3.4 races on its SSL object")
def test_tls_checks_both_sides(rig):
    server, client = (certificate(rig.folder, name, "127.0.0.1") for name in ["server", "client"])
    nats = rig.start_nats(config=f'tls {{ cert_file: "{server[0]}", key_file: "{server[1]}", '
                                 f'ca_file: "{client[0]}", verify: true }}')
    identity = ["--nats-cert", client[0], "--nats-key", client[1]]
    assert_works(rig, nats.url, "--nats-ca", server[0], *identity)
    for message in together(lambda trust: refusal(rig, nats.url, *trust, *identity),
                            [["--nats-ca", client[0]], []]):
        assert "TLS" in message
    assert "TLS" in rig.first_complaint(nats.url, "--nats-ca", server[0])
    assert "--nats-ca" in refusal(rig, nats.url, "--nats-ca", rig.folder / "missing")


@pytest.mark.skipif("thread" in SANITIZE,
                    reason="under ThreadSanitizer, libnats 3.4 races on its SSL object")
def test_given_certificates_replace_those_of_the_system(rig):
    server, other = (certificate(rig.folder, name, "127.0.0.1") for name in ["server", "other"])
    nats = rig.start_nats(config=f'tls {{ cert_file: "{server[0]}", key_file: "{server[1]}" }}')
    roots = rig.folder / "roots"
    roots.mkdir()
    shutil.copy(server[0], roots)
    openssl("rehash", roots)
    for system in {"SSL_CERT_FILE": str(server[0])}, {"SSL_CERT_DIR": str(roots)}:
        rig.join("0/1", url=nats.url.replace("nats://", "tls://"), env=system).stop()
        with pytest.raises(AssertionError, match="exit 1(.|\n)*TLS to NATS"):
            rig.join("0/1", "--nats-ca", other[0], env=system)


def test_a_certificate_for_another_address_is_refused(rig):
    pem, key = certificate(rig.folder, "server", "127.0.0.2")
    nats = rig.start_nats(config=f'tls {{ cert_file: "{pem}", key_file: "{key}" }}')
    assert "TLS" in refusal(rig, nats.url, "--nats-ca", pem)


def test_tls_is_not_given_up_for_a_server_without_it(rig):
    nats = rig.start_nats()
    assert "does not offer it" in refusal(rig, nats.url.replace("nats://", "tls://"))


class NKey:
    """An Ed25519 key in NATS's text form, whose first letter says what it is for."""

    def __init__(self, folder, letter):
        self.seed_bytes, self.role = os.urandom(32), (ord(letter) - ord("A")) << 3
        self.file = folder / f"{self.seed_bytes[:4].hex()}.der"
        self.file.write_bytes(bytes.fromhex("302e020100300506032b657004220420") + self.seed_bytes)
        public = openssl("pkey", "-in", self.file, "-inform", "DER", "-pubout", "-outform", "DER")
        self.public = self.text(bytes([self.role]) + public[-32:])
        seed_mark = (ord("S") - ord("A")) << 3
        self.seed = self.text(bytes([seed_mark | self.role >> 5, (self.role & 31) << 3]) +
                              self.seed_bytes)

    @staticmethod
    def text(raw):
        checked = raw + binascii.crc_hqx(raw, 0).to_bytes(2, "little")
        return base64.b32encode(checked).decode().rstrip("=")

    def issue(self, subject, **claims):
        """A signed JWT about another key."""
        def encode(raw):
            return base64.urlsafe_b64encode(raw).decode().rstrip("=")
        parts = [{"typ": "JWT", "alg": "ed25519-nkey"},
                 {"iss": self.public, "sub": subject.public, "nats": {"version": 2, **claims}}]
        unsigned = ".".join(encode(json.dumps(part).encode()) for part in parts)
        self.file.with_suffix(".txt").write_text(unsigned)
        signature = openssl("pkeyutl", "-sign", "-rawin", "-inkey", self.file, "-keyform", "DER",
                            "-in", self.file.with_suffix(".txt"))
        return f"{unsigned}.{encode(signature)}"


def test_a_credentials_file_is_used(rig):
    operator, system, account, user = (NKey(rig.folder, letter) for letter in "OAAU")
    unlimited = dict.fromkeys(["subs", "data", "payload"], -1)
    limits = {**unlimited, "wildcards": True, **dict.fromkeys(
        ["conn", "imports", "exports", "disk_storage", "streams", "consumer"], -1)}
    nats = rig.start_nats(config=f"""
        operator: "{operator.issue(operator, type="operator")}"
        system_account: {system.public}
        resolver: MEMORY
        resolver_preload {{
            {system.public}: "{operator.issue(system, type="account")}"
            {account.public}: "{operator.issue(account, type="account", limits=limits)}"
        }}""")
    credentials = rig.folder / "user.creds"
    credentials.write_text("".join(
        f"-----BEGIN {title}-----\n{text}\n------END {title}------\n\n" for title, text in [
            ("NATS USER JWT", account.issue(user, type="user", **unlimited)),
            ("USER NKEY SEED", user.seed)]))
    assert "refused this node's credentials" in refusal(rig, nats.url)
    assert "cannot read" in refusal(rig, nats.url, "--nats-credentials", rig.folder / "missing")
    assert_works(rig, nats.url, "--nats-credentials", credentials)
