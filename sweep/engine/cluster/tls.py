"""Who may join a cluster. An open scheduler runs anyone's code, so beyond loopback it takes certificates."""

from __future__ import annotations

import contextlib
import datetime
import ipaddress
import os
import re
import time
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.errors import InputError, needs_extra

if TYPE_CHECKING:
    from distributed import Security

FILES = ("ca.pem", "cert.pem", "key.pem")
_IN_TURN = FILES[::-1]  # the authority last, so that a renewal that is cut short still looks expired
_AUTHORITY = "CN=hullsweep authority"
SET_UP = "Make certificates with `sweep cluster certificates FOLDER`, and set SWEEP_TLS to that folder."
RENEW = "Run `sweep cluster certificates FOLDER` again, copy the folder to every host, and restart there."


def scheduler_address(text: str) -> str:
    """The address in full. Without a scheme, it is tls:// if SWEEP_TLS is set."""
    parts = re.fullmatch(r"(?:(tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\])(?::([0-9]{1,5}))?/?", str(text))
    if not parts or not 0 < int(parts[3] or 8786) < 2**16:
        raise InputError(f"{text!r} is not an address. Write it as tls://HOST:8786.", key="scheduler")
    return f"{parts[1] or scheme()}://{parts[2]}:{parts[3] or 8786}"


def folder() -> Path | None:
    name = os.environ.get("SWEEP_TLS")
    return Path(name).expanduser().resolve() if name else None


def scheme() -> str:
    return "tls" if folder() else "tcp"


def host_of(address: str) -> str:
    return address.partition("://")[2].rpartition(":")[0].strip("[]")


def require_beyond_loopback(address: str) -> None:
    """Refuse to serve at, or to work for, an address that other hosts can reach without a certificate."""
    host = host_of(address)
    try:
        loopback = ipaddress.ip_address(host).is_loopback
    except ValueError:
        loopback = host == "localhost"
    if not loopback and not address.startswith("tls://"):
        raise InputError(f"{host} is not a loopback address, so it needs tls://. {SET_UP}")


def security(address: str) -> Security | None:
    """The certificates for a tls:// address: those in SWEEP_TLS, or else those in Dask's own settings."""
    import ssl

    import dask
    from distributed import Security

    if not address.startswith("tls://"):
        return None
    place = folder()
    if place is None:
        if not dask.config.get("distributed.comm.tls.ca-file"):
            raise InputError(f"{address} admits only those with a certificate. {SET_UP}")
        return Security(require_encryption=True)
    ca, cert, key = (str(place / name) for name in FILES)
    try:
        ssl.create_default_context(cafile=ca).load_cert_chain(cert, key)
    except OSError as error:
        problem = f"cannot load {', '.join(FILES)} from {place} ({error.strerror})"
        raise InputError(f"{problem}. {SET_UP}", key="SWEEP_TLS") from None
    if day := _expired(place):
        raise InputError(f"the certificates in {place} expired on {day}. {RENEW}", key="SWEEP_TLS")
    roles = ("client", "scheduler", "worker")
    files = {f"tls_{role}_{kind}": path for role in roles for kind, path in (("cert", cert), ("key", key))}
    return Security(require_encryption=True, tls_ca_file=ca, **files)


def _expired(place: Path) -> datetime.date | None:
    """The day on which a set ran out, if it has. Without the extra `tls`, only its authority can be read."""
    import ssl

    ends = []
    with contextlib.suppress(OSError, ValueError):
        authorities = ssl.create_default_context(cafile=place / "ca.pem").get_ca_certs()
        ends.append(max(float(ssl.cert_time_to_seconds(str(one["notAfter"]))) for one in authorities))
    with contextlib.suppress(ImportError, OSError, ValueError):
        from cryptography.x509 import load_pem_x509_certificate

        ends.append(
            load_pem_x509_certificate((place / "cert.pem").read_bytes()).not_valid_after_utc.timestamp()
        )
    if ends and min(ends) < time.time():
        return datetime.datetime.fromtimestamp(min(ends), datetime.UTC).date()
    return None


def make_certificates(folder: Path, days: int) -> bool:
    """Make an authority, and the one certificate that every role uses. The authority's key is not kept.

    Gives False, and changes nothing, if the folder holds a set that is still valid.
    """
    try:
        from cryptography import x509
        from cryptography.hazmat.primitives import hashes, serialization
        from cryptography.hazmat.primitives.asymmetric import ec
    except ImportError:
        raise needs_extra("Making certificates", "tls") from None

    present = [name for name in FILES if (folder / name).exists()]
    if len(present) == len(FILES):
        if not (day := _expired(folder)):
            return False
        issuer_name = x509.load_pem_x509_certificate((folder / "cert.pem").read_bytes()).issuer
        if issuer_name.rfc4514_string() != _AUTHORITY:
            message = (
                f"its certificates expired on {day}, and are another authority's. Choose another folder."
            )
            raise InputError(message, str(folder))
    elif present:
        raise InputError(f"it holds {present[0]} but not a whole set. Choose another folder.", str(folder))
    keys = {name: ec.generate_private_key(ec.SECP256R1()) for name in ("authority", "member")}
    issuer, now = keys["authority"], datetime.datetime.now(datetime.UTC)

    def certificate(name: str) -> bytes:
        public, authority = keys[name].public_key(), name == "authority"
        # Signatures for the member; certificates and revocation lists for the authority.
        usage = x509.KeyUsage(not authority, False, False, False, False, authority, authority, False, False)
        return (
            x509.CertificateBuilder()
            .subject_name(x509.Name.from_rfc4514_string(f"CN=hullsweep {name}"))
            .issuer_name(x509.Name.from_rfc4514_string(_AUTHORITY))
            .public_key(public)
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - datetime.timedelta(days=1))
            .not_valid_after(now + datetime.timedelta(days=days))
            .add_extension(x509.BasicConstraints(ca=authority, path_length=None), critical=True)
            .add_extension(usage, critical=True)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
            .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer.public_key()), False)
            .sign(issuer, hashes.SHA256())
            .public_bytes(serialization.Encoding.PEM)
        )

    key = keys["member"].private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    try:
        mode = "wb" if present else "xb"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name, data in zip(_IN_TURN, (key, certificate("member"), certificate("authority")), strict=True):
            with open(folder / name, mode, opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                file.write(data)
    except OSError as error:
        raise InputError(
            f"cannot write here: {error.strerror}. Choose another folder.", str(folder)
        ) from None
    return True
