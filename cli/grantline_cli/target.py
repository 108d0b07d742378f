"""The stack that a command acts on."""

import json
import sys
import time
from collections.abc import Mapping, Sequence
from typing import Any

import boto3
import httpx
from botocore.config import Config as ClientConfig

from grantline.admin import plan
from grantline.admin.changes import Change, Leftovers
from grantline.admin.entries import Config
from grantline.admin.stores import Stores
from grantline.logout.endings import Endings
from grantline.mail.notices import Notices
from grantline.mail.outbox import Outbox
from grantline.protocol.errors import Unavailable
from grantline.protocol.jose.sealing import Sealer
from grantline.protocol.records.catalog import Mail
from grantline.protocol.records.key_ring import KeyRing
from grantline.protocol.records.user import User
from grantline.store import cache
from grantline.store.bulk import BulkTable
from grantline.store.queue import Queue
from grantline.store.shared_secrets import SecretList, SharedSecrets
from grantline.store.vault import Vault
from grantline.tokens.sealing_keys import SealingKeys
from grantline_cli import cloudformation
from grantline_cli.failure import Failure
from grantline_cli.local import running_stacks
from grantline_cli.local.credentials import forget_real_aws


class Target(Stores):
    def __init__(
        self,
        session: boto3.Session,
        outputs: Mapping[str, str],
        endpoint: str | None = None,
        *,
        parameters: Mapping[str, str] | None = None,
    ) -> None:
        self._session = session
        self._outputs = outputs
        self._endpoint = endpoint
        self._clients: dict[str, Any] = {}
        self._rings: dict[str, SealingKeys] = {}
        self.issuer = outputs["IssuerUrl"]
        self.api_url = outputs["ApiUrl"]
        self.has_edge = bool(parameters and parameters.get("EdgeTarget"))
        self.has_proxy = bool(parameters and parameters.get("ProxySecretHashes"))
        self.mail_identity = outputs.get("MailIdentityName")
        self.has_admin = "AdminFunctionName" in outputs
        self.event_bus = outputs.get("EventBusName")
        self.has_attester = "CertifiedSecretsArn" in outputs
        super().__init__(
            BulkTable(self.client("dynamodb"), outputs["RegistryTableName"]),
            BulkTable(self.client("dynamodb"), outputs["StateTableName"]),
            time.time,
            layout=int(outputs.get("DataLayout", 1)),
        )
        if url := outputs.get("LogoutQueueUrl"):
            self.endings = Endings(Queue(lambda: self.client("sqs"), url), _warn_of_lost_logout)

    @property
    def is_local(self) -> bool:
        return self._endpoint is not None

    @property
    def how_soon(self) -> str:
        """When the functions see a change, as the end of a sentence."""
        return "at once" if self.is_local else f"within {cache.SECONDS} seconds"

    def client(self, service: Any, changes: ClientConfig | None = None) -> Any:
        if service not in self._clients:
            config = ClientConfig(
                retries={"mode": "standard", "total_max_attempts": 8},
                read_timeout=90,
                proxies={} if self._endpoint else None,
                # botocore's check of each item would be nearly a third of an import's CPU.
                parameter_validation=service != "dynamodb",
            ).merge(changes or ClientConfig())
            made = self._session.client(service, endpoint_url=self._endpoint, config=config)
            self._clients[service] = made
        return self._clients[service]

    def secrets(self, kind: str) -> SharedSecrets:
        arn = self._outputs[f"{kind}SecretsArn"]
        return SharedSecrets(Vault(self.client("secretsmanager"), arn, SecretList, time.time))

    def factor_sealer(self) -> Sealer:
        """For TOTP secrets that come in or go out. The key is on this machine while that lasts."""
        if "FactorKeysArn" not in self._outputs:
            raise Failure("TOTP secrets need this release's stack. Run `make deploy` first.")
        return self._sealing_keys("Factor").sealer(int(time.time()))

    def outbox(self) -> Outbox | None:
        """None unless both the stack and its configuration have mail."""
        if self.mail_identity is None or self.catalogs.current().settings.mail is None:
            return None
        queue = Queue(lambda: self.client("sqs"), self._outputs["MailQueueUrl"])
        return Outbox(queue, self._sealing_keys("Mail"))

    def watch(self, before: User | None, after: User | None) -> None:
        self.announce([(before, after)])
        if before is None:
            return
        try:
            if outbox := self.outbox():
                Notices(self.catalogs, outbox).of_change(
                    self.issuer, int(time.time()), before, after
                )
        except Unavailable as outage:  # The change has been made, and the command must go on.
            print(
                f"warning: {before.subject} was sent no notice: {outage.__cause__ or outage}",
                file=sys.stderr,
            )

    def announce(self, changes: Sequence[tuple[User | None, User | None]]) -> None:
        if self.event_bus is not None:
            from grantline_cli import events

            client = self.client("events", events.CLIENT_CONFIG)
            publisher = events.publisher(client, self.event_bus, self._outputs["EventStackName"])
            publisher.users_changed(changes)

    def sent_events(self) -> list[dict[str, Any]]:
        """What a local stack's event bus holds, oldest first."""
        return list(httpx.get(f"{self._endpoint}/events", trust_env=False, timeout=60).json())

    def sent_mail(self) -> list[dict[str, str]]:
        """What a local stack's mailbox holds, oldest first."""
        return list(httpx.get(f"{self._endpoint}/mail", trust_env=False, timeout=60).json())

    def plan(self, config: Config, leftovers: Leftovers) -> list[Change]:
        self._check_mail(config.settings.mail)
        self._check_attester(config)
        self._check_mutual_tls(config)
        return plan.changes(
            config,
            self,
            leftovers,
            attester_secrets=self.secrets("Attester"),
            provider_secrets=self.secrets("Provider"),
            certified_secrets=self.secrets("Certified") if self.has_attester else None,
        )

    def keys(self, action: str, **arguments: object) -> list[dict[str, Any]]:
        """Through the keys function, so that no private key comes to this machine."""
        reply = self.client("lambda").invoke(
            FunctionName=self._outputs["KeysFunctionName"],
            Payload=json.dumps({"action": action, **arguments}),
        )
        result = json.load(reply["Payload"])
        if "FunctionError" in reply:
            raise Failure("The keys function failed. Its log says why; it is safe to try again.")
        if "error" in result:
            raise Failure(result["error"])
        return list(result["keys"])

    def _sealing_keys(self, ring: str) -> SealingKeys:
        if ring not in self._rings:
            arn = self._outputs[f"{ring}KeysArn"]
            self._rings[ring] = SealingKeys(
                Vault(self.client("secretsmanager"), arn, KeyRing, time.time)
            )
        return self._rings[ring]

    def _check_mail(self, mail: Mail | None) -> None:
        if mail is not None and self.mail_identity is None:
            raise Failure(
                "The file has settings.mail, but the stack cannot send. Deploy it first, with "
                "PARAMETERS=MailIdentity=<a domain or an address in SES>. Nothing was changed."
            )

    def _check_attester(self, config: Config) -> None:
        if not self.has_attester and any(entry.built_in for entry in config.attesters):
            raise Failure(
                "The file has a built_in attester, but the stack does not serve /attest. Deploy it "
                "first, with PARAMETERS=EnableAttester=true. Nothing was changed."
            )

    def _check_mutual_tls(self, config: Config) -> None:
        names = [c.client_id for c in config.clients if c.uses_mutual_tls and not c.disabled]
        if not names or "MtlsUrl" in self._outputs:
            return
        if not self.is_local:
            raise Failure(
                f"{names[0]} uses mutual TLS, but the stack has no domain for it. Deploy it first, "
                "with MtlsDomainName, MtlsCertificateArn and MtlsTruststoreUri in PARAMETERS. "
                "Nothing was changed."
            )
        print(  # Whoever works on the file's other clients needs no certificates.
            f"warning: {', '.join(names)} can get no tokens until you serve with --truststore.",
            file=sys.stderr,
        )

    def close(self) -> None:
        for client in self._clients.values():
            client.close()


def _warn_of_lost_logout(subject: str, outage: Unavailable) -> None:
    print(
        f"warning: the apps of {subject} were sent no logout: {outage.__cause__ or outage}. "
        "To send it, run `grantline user sign-out` for them.",
        file=sys.stderr,
    )


def connect(stack: str | None, port: int | None) -> Target:
    if stack is None:
        running = running_stacks.find(port)
        forget_real_aws()
        return Target(boto3.Session(), running.outputs, running.endpoint)
    if port is not None:
        raise Failure("Give --stack or --port, not both.")
    session = cloudformation.session()
    deployed = cloudformation.grantline_stack(cloudformation.CloudStack(session, stack))
    return Target(session, deployed.outputs, parameters=deployed.parameters)
