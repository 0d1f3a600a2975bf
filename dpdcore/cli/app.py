"""`dpd app`: start the workers, then the dashboard, in one process."""

import argparse
import math
import runpy
import socket
import sys
from ipaddress import ip_address
from pathlib import Path

from dpdcore.cli.flags import add_resource_flags, resources_from
from dpdcore.cli.output import warn
from dpdcore.errors import SpecificationError
from dpdcore.jobs.service import MAX_REQUEST_SECONDS, shared
from dpdcore.streamlit_internals import stop_address_lookups

HELP = "Open the dashboard in a browser. This is what dpd does without a command."


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="The address to listen on. The dashboard has no login. (default: %(default)s)",
    )
    parser.add_argument(
        "--port", type=int, default=8501, help="The port to listen on. (default: %(default)s)"
    )
    parser.add_argument(
        "--allow-host",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="Host names that browsers may use besides localhost, as is needed behind a proxy.",
    )
    parser.add_argument("--no-browser", action="store_true", help="Do not open a browser.")
    parser.add_argument(
        "--max-seconds",
        type=float,
        default=MAX_REQUEST_SECONDS,
        help="Refuse a request that would take more seconds than this on one core. With 0 there "
        "is no limit. (default: %(default)g)",
    )
    add_resource_flags(parser)


def _script() -> Path:
    package = Path(__file__).resolve().parent.parent
    installed = package / "dashboard" / "app.py"
    return installed if installed.exists() else package.parent / "app.py"


def _check_address(host: str, port: int) -> str:
    """The numeric address that the server will listen on."""
    if not host or not 1 <= port <= 65535:
        raise SpecificationError("--host needs an address, and --port a number from 1 to 65535.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as probe:
            return str(probe.getsockname()[0])
    except (OSError, TypeError) as error:
        raise SpecificationError(
            f"Cannot listen on {host}:{port} ({error}). Choose another with --port or --host."
        ) from error


def announce(address: str, port: int) -> None:
    listening = ip_address(address)
    host = f"[{address}]" if listening.version == 6 else address
    shown = socket.gethostname() if listening.is_unspecified else host
    print(f"DPD Explorer is starting at http://{shown}:{port} (Ctrl-C stops it)", flush=True)
    if not listening.is_loopback:
        warn(["There is no login: anyone who can reach this port can use the dashboard."])


def allowed_hosts(host: str, address: str, further: list[str]) -> list[str]:
    """A page of another site could otherwise point its own name at a loopback server, and use it.
    A server that is open to a network has names that we cannot know."""
    if not further and not ip_address(address).is_loopback:
        return ["*"]
    return list(dict.fromkeys(["localhost", "127.0.0.1", "::1", host, address, *further]))


def stay_offline() -> None:
    """Keep the server from contacting any other host."""
    stop_address_lookups()


def run(args: argparse.Namespace) -> None:
    if not 0 <= args.max_seconds < math.inf:
        raise SpecificationError("--max-seconds must be a positive number, or 0 for no limit.")
    address = _check_address(args.host, args.port)
    scheduler = shared(resources_from(args), args.max_seconds)
    sys.argv = [
        "streamlit",
        "run",
        str(_script()),
        f"--server.address={args.host}",
        f"--server.port={args.port}",
        f"--server.headless={args.no_browser}",
        *(f"--server.allowedHosts={n}" for n in allowed_hosts(args.host, address, args.allow_host)),
        "--logger.hideWelcomeMessage=true",
    ]
    try:
        stay_offline()
        announce(address, args.port)
        runpy.run_module("streamlit", run_name="__main__")
    finally:
        scheduler.close()
