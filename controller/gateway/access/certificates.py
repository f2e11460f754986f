"""Self-signed application certificates: the gateway's, which lasts, and a client's, which need not."""

from __future__ import annotations

import contextlib
import ipaddress
import secrets
import socket
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from config.errors import BadInputError
from config.files import read_text
from controller.gateway.access.endpoint import CERTIFICATE_FILE

_MAX_FILE_BYTES = 65_536
# Fixed dates, since a small computer may first start with its clock unset. Trust comes from pinning.
_VALID = (datetime(2020, 1, 1, tzinfo=UTC), datetime(2099, 12, 31, tzinfo=UTC))


class Identity(NamedTuple):
    key: rsa.RSAPrivateKey
    certificate: x509.Certificate

    @property
    def uri(self) -> str:
        names = self.certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return names.get_values_for_type(x509.UniformResourceIdentifier)[0]


def new_identity(hosts: Iterable[str] = ()) -> Identity:
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    computer, serial = socket.gethostname().encode("ascii", "ignore").decode(), secrets.token_hex(4)
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"millctl {serial}")])
    names = [x509.UniformResourceIdentifier(f"urn:{computer}:millctl:{serial}")]
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number(), *_VALID)
    for extension in (
        x509.SubjectAlternativeName([*names, *map(_host_name, dict.fromkeys([computer, *hosts]))]),
        x509.BasicConstraints(ca=False, path_length=None),
        # Signatures, non-repudiation, key and data encipherment, and the signing of this certificate itself.
        x509.KeyUsage(True, True, True, True, False, True, False, False, False),
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]),
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()),
    ):
        builder = builder.add_extension(extension, critical=False)
    return Identity(key, builder.sign(key, hashes.SHA256()))


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())


def read_certificate(path: Path) -> x509.Certificate:
    """In PEM, however an editor has saved it, or in DER."""
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_FILE_BYTES)
    except OSError as error:
        raise BadInputError(f"cannot read the certificate {path}: {error.strerror}") from None
    with contextlib.suppress(ValueError):
        return x509.load_der_x509_certificate(raw)
    with contextlib.suppress(ValueError, BadInputError):
        return x509.load_pem_x509_certificate(read_text(path).encode())
    raise BadInputError(f"{path} is not a certificate; copy {CERTIFICATE_FILE} from the controller's folder")
