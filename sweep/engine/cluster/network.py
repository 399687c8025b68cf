"""Where a scheduler listens, where a worker does, and why one could not reach the other."""

import contextlib
import ipaddress
import socket
import ssl
import time

from sweep.cube.store import patience
from sweep.engine.cluster import tls

_ASKING_SECONDS = 5


def listening_addresses(host: str) -> list[str]:
    """More than one if `host` is a name that others know this machine by, but that here means loopback.

    Debian's hosts file gives a machine's own name the address 127.0.1.1, which no other machine can reach.
    """
    import psutil

    with contextlib.suppress(ValueError):
        ipaddress.ip_address(host)
        return [host]
    own = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    found = str(min(own, key=lambda entry: entry[0] != socket.AF_INET)[4][0])
    if host == "localhost" or not ipaddress.ip_address(found).is_loopback:
        return [host]
    cards = psutil.net_if_addrs().values()
    others = [one.address for card in cards for one in card if one.family == socket.AF_INET]
    return [found, *(one for one in dict.fromkeys(others) if not one.startswith("127.") and _usable(one))]


def _usable(address: str) -> bool:
    """Windows also lists the addresses of cards that are unplugged."""
    with contextlib.suppress(OSError), socket.socket() as trial:
        trial.bind((address, 0))
        return True
    return False


def free_port() -> int:
    with socket.socket() as trial:
        trial.bind(("", 0))  # free on every address; nothing listens
        return trial.getsockname()[1]


def address_towards(address: str) -> str:
    """This host's address on the way to the scheduler, whose name may not be known yet. Sends nothing."""
    deadline = time.monotonic() + patience()
    while True:
        try:
            found = socket.getaddrinfo(tls.host_of(address), 9, type=socket.SOCK_DGRAM)
            family, kind, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            with socket.socket(family, kind) as probe:
                probe.connect(target)
                own = probe.getsockname()[0]
            return f"[{own}]" if ":" in own else own
        except OSError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)


def why_unreachable(address: str) -> str:
    """A sentence or two, from one more try. The certificates get the blame only if it gets that far."""
    host, port = tls.host_of(address), int(address.rpartition(":")[2])
    try:
        connection = socket.create_connection((host, port), _ASKING_SECONDS)
    except socket.gaierror:
        return f"This host does not know the name {host!r}. Give the scheduler's address in numbers."
    except OSError as error:
        return (
            f"Nothing answers at that port ({error.strerror or error}). Check that the scheduler runs, that "
            "its --host is an address that this host can reach, and any firewall between."
        )
    with connection:
        if not (security := tls.security(address)):
            return "Something answers there. If it is the scheduler, its address may begin with tls://."
        try:
            context = security.get_connection_args("client")["ssl_context"]
            with context.wrap_socket(connection, server_hostname=host) as secure:
                if secure.recv(1):
                    return "It answers now, so it may have been busy. Try again, with a longer SWEEP_TIMEOUT."
        except TimeoutError:
            return "Something is there, but it is silent. The scheduler may be frozen."
        except OSError as error:
            if isinstance(error, ssl.SSLError) and error.reason == "WRONG_VERSION_NUMBER":
                return (
                    "What answers there speaks no TLS. If it is the scheduler, write its address as tcp://."
                )
            if "expired" in str(error):
                return f"The scheduler's certificates have expired. {tls.RENEW}"
    return (
        "It takes only the certificates that it was started with. Copy that folder, and set SWEEP_TLS to it."
    )
