import gzip
import io
import re
import zipfile

import pytest

from wsn_admm.network import limits

TABLE = "id,x,y\n" + "".join(f"{n},{n},0\n" for n in range(30))


def test_gzip_and_xlsx_are_measured_unpacked(refusal, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", " " * 100_000)
    assert "it is larger than" in refusal(" " * 100_000)
    assert "unpacked, it is larger than" in refusal(gzip.compress(b" " * 100_000))
    assert "unpacked, it is larger than" in refusal(stream.getvalue())


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.yaml", "nodes: " + "[" * 10**5), ("a.json", "[" * 10**5), ("a.csc", "<a>" * 10**5)],
    ids=["yaml", "json", "xml"],
)
def test_deep_nesting_is_refused(refusal, name, content):
    assert re.search("nested more than 64 deep|maximum nesting depth", refusal(content, name))


def test_xml_entities_are_refused(refusal):
    assert "DOCTYPE" in refusal('<!DOCTYPE a [<!ENTITY b "c">]><graphml>&b;</graphml>')


def test_yaml_aliases_are_not_expanded(refusal):
    levels = "".join(f"  - &n{n + 1} [*n{n}, *n{n}, *n{n}]\n" for n in range(50))
    assert "must be a mapping" in refusal("nodes:\n  - &n0 [a]\n" + levels, "a.yaml")


def test_node_and_link_limits_are_exact(read, refusal, monkeypatch):
    monkeypatch.setattr(limits, "NODES", 30)
    monkeypatch.setattr(limits, "LINKS", 29)
    assert len(read(TABLE, sink="0", range=1).links) == 29
    assert "more than 29 links" in refusal(TABLE, sink="0", range=2)
    assert "more than 30 nodes" in refusal(TABLE + "30,30,0\n", sink="0", range=1)
