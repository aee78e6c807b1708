"""The SROS 2 policy of one host, which may publish only on its own nodes' topics."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from wsn_admm.base import topics
from wsn_admm.ros.bundle import Bundle

_SERVICES = (
    "describe_parameters",
    "get_parameter_types",
    "get_parameters",
    "get_type_description",
    "list_parameters",
    "set_parameters",
    "set_parameters_atomically",
)


def enclave(bundle: Bundle) -> str:
    """The path of the host's enclave."""
    return f"{bundle.namespace}/host_{re.sub(r'[^A-Za-z0-9]+', '_', bundle.host).rstrip('_')}"


def policy(bundle: Bundle) -> str:
    """The policy file. Names without a leading slash are relative to the namespace."""
    root = Element("policy", version="0.2.0")
    holder = SubElement(SubElement(root, "enclaves"), "enclave", path=enclave(bundle))
    profiles = SubElement(holder, "profiles")
    for view in (hosted.view for hosted in bundle.nodes):
        name = topics.node_name(view.id)
        # The patterns leave room for neighbours that join later.
        published = [
            f"{name}/{leaf}" for leaf in ("to/*", "info", "routes", "radio_routes", "journal")
        ]
        published += ["/diagnostics", "/parameter_events"]
        subscribed = [
            f"node_*/to/{name}",
            "node_*/info",
        ]
        subscribed += [f"{name}/{leaf}" for leaf in ("battery", "rate", "link", "alive")]
        profile = SubElement(profiles, "profile", ns=bundle.namespace, node=name)
        services = [f"~/{service}" for service in _SERVICES]
        if view.role == "sink":
            published += [topics.RUN, topics.PROGRESS, topics.LEVELS, topics.RESULT]
            published += [topics.STATUS, topics.MARKERS, "/rosout"]
            services.append(topics.REPLAN)
        _allow(profile, "service", "reply", services)
        _allow(profile, "topic", "publish", published)
        _allow(profile, "topic", "subscribe", subscribed)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _allow(profile: Element, kind: str, action: str, names: list[str]) -> None:
    rule = SubElement(profile, f"{kind}s", {action: "ALLOW"})
    for name in names:
        SubElement(rule, kind).text = name
