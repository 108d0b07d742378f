"""What AWS's documentation asks of the templates, and no emulator checks."""

from fnmatch import fnmatchcase

import pytest

from grantline_cli.local.template import ROOT, Template, read_yaml

RESOURCES = read_yaml((ROOT / "template.yaml").read_text())["Resources"]


def test_the_access_log_is_a_vended_log_and_the_released_group_stays():
    destination = RESOURCES["Api"]["Properties"]["AccessLogSettings"]["DestinationArn"]["GetAtt"]
    name, groups = destination.removesuffix(".Arn"), Template({}).resources("AWS::Logs::LogGroup")
    assert groups[name]["LogGroupName"].startswith("/aws/vendedlogs/")
    assert RESOURCES["ThrottledRequests"]["Properties"]["LogGroupName"] == {"Ref": name}
    assert "LogGroupName" not in groups["AccessLog"]  # A name would replace it.


def test_a_deploy_keeps_the_layer_that_other_stacks_use():
    assert RESOURCES["CommonLayer"]["Properties"]["RetentionPolicy"] == "Retain"


def test_the_example_api_is_not_deployed_without_its_authorizer():
    example = read_yaml((ROOT / "examples/notes_api/template.yaml").read_text())
    assert example["Resources"]["Api"]["Properties"]["FailOnWarnings"] is True


def test_the_keys_function_may_tag_only_keys_like_those_that_it_makes(new_server):
    server = new_server(SigningBackend="kms")
    (policy,) = server.template.resources("AWS::Serverless::Function")["KeysFunction"]["Policies"]
    (condition,) = (s["Condition"] for s in policy["Statement"] if "kms:TagResource" in s["Action"])
    made = [call.arguments for call in server.wire.calls if call.operation == "CreateKey"]
    allowed = condition["StringEqualsIfExists"]
    assert {key["KeySpec"] for key in made} == {*allowed["kms:KeySpec"]}
    assert {key["KeyUsage"] for key in made} == {allowed["kms:KeyUsage"]}
    tags = {tag["TagKey"] for key in made for tag in key["Tags"]}
    assert tags == {*condition["ForAllValues:StringLike"]["aws:TagKeys"]}
    assert allowed["aws:ResourceTag/grantline-stack"] == "local"
    assert condition["Null"] == {"kms:ResourceAliases": "true"}


def test_a_stack_with_no_option_has_only_what_it_needs_and_the_docs_count():
    plain = Template({})
    assert {f.name.removesuffix("Function") for f in plain.functions()} == {
        *("Authorize", "Token", "Push", "Status", "Register", "Challenge", "Jwks", "Keys")
    }
    billed = ("SecretsManager::Secret", "CloudWatch::Alarm", "CloudWatch::Dashboard", "SQS", "KMS")
    assert [len(plain.resources(f"AWS::{kind}")) for kind in billed] == [7, 7, 1, 0, 0]


PROXY, EDGE = {"ProxySecretHashes": "0" * 64}, {"EdgeTarget": "d1.cloudfront.net"}
ISSUER = {"Issuer": "https://auth.example.com"}
DOMAIN = {"DomainName": "auth.example.com", "CertificateArn": "arn", "HostedZoneId": "Z1"}


@pytest.mark.parametrize(
    ("parameters", "broken"),
    [
        (PROXY, ["ProxyNeedsAnAddress"]),
        (EDGE, ["ProxyNeedsAnAddress"]),
        (PROXY | DOMAIN, ["RecordLeadsToTheProxy"]),
        (PROXY | ISSUER, []),
        (PROXY | DOMAIN | EDGE, []),
        (DOMAIN, []),
    ],
)
def test_the_rules_refuse_parameters_that_would_lock_everybody_out(parameters, broken):
    template = Template(parameters)
    rules = template._resolve(template._source["Rules"])
    assert broken == [
        name
        for name, rule in rules.items()
        if rule["RuleCondition"] and not all(each["Assert"] for each in rule["Assertions"])
    ]


@pytest.mark.parametrize(
    ("parameters", "target"),
    [
        (DOMAIN, "Domain"),
        (DOMAIN | EDGE, "d1.cloudfront.net"),
        (ISSUER | EDGE | {"HostedZoneId": "Z1"}, "d1.cloudfront.net"),
        (ISSUER | EDGE, None),
        (ISSUER | {"HostedZoneId": "Z1"}, None),
    ],
)
def test_the_dns_record_leads_to_the_edge_once_there_is_one(parameters, target):
    record = Template(parameters).resources("AWS::Route53::RecordSet").get("DomainRecord")
    assert (record and record["AliasTarget"]["DNSName"]) == target


@pytest.mark.parametrize("form", ["{}", "Acme <{}>", '"Acme, Inc." <{}>'])
@pytest.mark.parametrize(
    ("identity", "address", "is_allowed"),
    [
        ("example.com", "a@example.com", True),
        ("example.com", "a@mail.example.com", True),
        ("example.com", "a@not-example.com", False),
        ("example.com", "a@example.com.test", False),
        ("a@example.com", "a@example.com", True),
        ("a@example.com", "ba@example.com", False),
    ],
)
def test_the_mail_function_may_send_only_as_its_identity(identity, address, is_allowed, form):
    functions = Template({"MailIdentity": identity}).resources("AWS::Serverless::Function")
    (patterns,) = (
        statement["Condition"]["StringLike"]["ses:FromAddress"]
        for policy in functions["MailFunction"]["Policies"]
        for statement in policy["Statement"]
        if "ses:SendEmail" in statement["Action"]
    )
    assert any(fnmatchcase(form.format(address), pattern) for pattern in patterns) == is_allowed
