"""What the asyncua server and client share. Each line of standard input is a JSON order, answered by one line."""

import asyncio
import json
import logging
import sys
from pathlib import Path

from asyncua import ua
from asyncua.crypto.cert_gen import setup_self_signed_certificate
from cryptography.x509.oid import ExtendedKeyUsageOID

# It complains at length when a test cuts a connection on purpose.
logging.disable(logging.CRITICAL)


async def certificate(folder, name, uri):
    """The same one after a restart."""
    files = Path(folder, f"{name}.der"), Path(folder, f"{name}.pem")
    if not files[0].exists():
        uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
        await setup_self_signed_certificate(files[1], files[0], uri, "localhost", uses, {"organizationName": "Peer"})
    return files


def status(name):
    return ua.StatusCode(getattr(ua.StatusCodes, name))


async def obey(peer):
    while line := await asyncio.to_thread(sys.stdin.readline):
        order = json.loads(line)
        try:
            answer = await getattr(peer, order.pop("do"))(**order)
        except ua.UaStatusCodeError as refusal:
            answer = ua.StatusCode(refusal.code).name
        except (OSError, TimeoutError) as fault:
            answer = type(fault).__name__
        print(json.dumps(answer, default=str), flush=True)
