"""CloudFront and a web ACL in front of a stack: a second stack, in us-east-1.

Each change is a series of steps, in an order that refuses no viewer. Any of them can be cut off:
`deploy` reads both stacks again, and finishes it.
"""

import hashlib
import secrets
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import httpx

from grantline.store import cache
from grantline_cli.cloudformation import CloudStack, Deployed, grantline_stack
from grantline_cli.edge import probes
from grantline_cli.failure import Failure

REGION = "us-east-1"
TEMPLATE = Path(__file__).with_name("template.yaml")
_ALIAS_TTL = 60


class Edge:
    def __init__(self, main: CloudStack, say: Callable[[str], None]) -> None:
        self._main = main
        self._own = CloudStack(main.session, f"{main.name}-edge-{main.region}", REGION)
        self._say = say

    def deploy(self, options: Mapping[str, str], http: httpx.Client) -> dict[str, str]:
        """`options` are parameters of the edge's template. Those left out keep their values."""
        main, before = self._read_main(), self._read_own()
        issuer, zone = main.outputs["IssuerUrl"].removesuffix("/"), main.parameters["HostedZoneId"]
        domain = _domain_of(main)
        if not (zone or {**(before.parameters if before else {}), **options}.get("CertificateArn")):
            raise Failure(
                f"The edge needs a certificate for {domain} in {REGION}. Give one with "
                "--certificate, or deploy with PARAMETERS=HostedZoneId=<its Route 53 zone> "
                "to have one issued. Nothing was changed."
            )
        parameters = {
            "DomainName": domain,
            "OriginDomainName": urlsplit(main.outputs["ApiUrl"]).netloc,
            "HostedZoneId": zone,
            **({} if before else _new_secret()),
            **options,
        }
        if probes.renames_challenge(http, issuer if _hashes(main) else main.outputs["ApiUrl"]):
            parameters["RestoreChallenge"] = "true"

        self._say(f"Deploying {self._own.name} in {REGION}. CloudFront takes several minutes.")
        own = self._own.put(parameters, TEMPLATE.read_text(encoding="utf-8"))
        target, secret_hash = own.outputs["Target"], own.outputs["SecretHash"]
        if _hashes(main) != [secret_hash] or main.parameters["EdgeTarget"] != target:
            self._move_viewers(main, own, http)
        return {"issuer": issuer, "stack": self._own.name, "target": target}

    def rotate(self) -> None:
        main, own = self._read_main(), self._read_own()
        if own is None or own.outputs["SecretHash"] not in _hashes(main):
            raise Failure(f"{self._main.name} is not behind its edge. Run `grantline edge deploy`.")
        new, others = _new_secret(), [h for h in _hashes(main) if h != own.outputs["SecretHash"]]
        if others:  # From a rotation that was cut off, or from a proxy that viewers still use.
            raise Failure("An earlier change is unfinished. Run `grantline edge deploy` first.")
        self._say("Letting the API take both secrets.")
        self._main.put({"ProxySecretHashes": _with(_hashes(main), new["SecretHash"])})
        self._say("Giving CloudFront the new one. That takes several minutes.")
        self._own.put(new)
        self._say("Dropping the old one.")
        self._main.put({"ProxySecretHashes": new["SecretHash"]})

    def empty_cache(self) -> None:
        """After the functions' own caches have run out, or those would fill it with old keys."""
        if (own := self._own.read()) is None:
            raise Failure(f"Its stack {self._own.name} does not exist.")
        self._say(f"Emptying CloudFront's cache in {cache.SECONDS} seconds.")
        time.sleep(cache.SECONDS + 1)
        self._main.session.client("cloudfront", region_name=REGION).create_invalidation(
            DistributionId=own.outputs["DistributionId"],
            InvalidationBatch={
                "Paths": {"Quantity": 1, "Items": ["/*"]},
                "CallerReference": secrets.token_hex(16),
            },
        )

    def _move_viewers(self, main: Deployed, own: Deployed, http: httpx.Client) -> None:
        target, secret_hash = own.outputs["Target"], own.outputs["SecretHash"]
        # An API that is open stays open, and another proxy stays welcome, until DNS has moved.
        meanwhile = _with(_hashes(main), secret_hash) if _hashes(main) else ""
        self._main.put({"ProxySecretHashes": meanwhile})
        if not probes.soon(lambda: probes.reaches_api(http, target)):
            raise Failure(f"https://{target} does not reach the API, so DNS was left as it is.")

        self._say(f"Pointing {self._main.name} at it.")
        self._main.put({"EdgeTarget": target})
        issuer = main.outputs["IssuerUrl"].removesuffix("/")
        has_moved = partial(probes.leads_to, http, issuer, own.id)
        if not (probes.soon(has_moved) if main.parameters["HostedZoneId"] else has_moved()):
            raise Failure(
                f"{issuer} does not answer through the edge yet, so the API was not closed to "
                f"other requests. Its DNS record must point to {target}. Once the old record has "
                "left everybody's cache, run this command again."
            )
        time.sleep(_ALIAS_TTL)  # Other resolvers may have the old record for this long.

        self._say("Closing the API to everything else.")
        self._main.put({"ProxySecretHashes": secret_hash})
        if not probes.soon(lambda: probes.reaches_api(http, target), tries=3):
            self._main.put({"ProxySecretHashes": meanwhile})
            raise Failure("The closed API refused the edge too, so it was put back as it was.")

    def _read_main(self) -> Deployed:
        self._main.settled()
        main = grantline_stack(self._main)
        if "EdgeTarget" not in main.parameters:
            raise Failure("The edge needs this release's stack. Run `make deploy` first.")
        return main

    def _read_own(self) -> Deployed | None:
        own = self._own.settled()
        return None if own is None or own.status == "ROLLBACK_COMPLETE" else own


def _domain_of(main: Deployed) -> str:
    issuer = urlsplit(main.outputs["IssuerUrl"])
    if not (main.parameters["Issuer"] or main.parameters["DomainName"]):
        raise Failure(
            "The edge needs a domain of yours. Run `make deploy` with "
            "PARAMETERS=Issuer=https://auth.example.com first. Nothing was changed."
        )
    if issuer.scheme != "https" or issuer.port:
        raise Failure("CloudFront serves only https on port 443, and the issuer is elsewhere.")
    if main.parameters["DomainName"] not in ("", issuer.netloc):
        raise Failure("The stack's DomainName is not its Issuer's. Clear one of the two first.")
    return issuer.netloc


def _new_secret() -> dict[str, str]:
    secret = secrets.token_urlsafe(32)
    return {"Secret": secret, "SecretHash": hashlib.sha256(secret.encode()).hexdigest()}


def _hashes(main: Deployed) -> list[str]:
    return [*filter(None, main.parameters["ProxySecretHashes"].split(","))]


def _with(hashes: list[str], another: str) -> str:
    return ",".join(dict.fromkeys([*hashes, another]))
