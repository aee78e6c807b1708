"""Skips a test whose tools this machine lacks. In CI, where all are installed, it fails instead."""

import os
import shutil
import subprocess
from functools import cache

import pytest


@cache
def _may_make_namespaces():
    """Root in a container may not."""
    return os.geteuid() == 0 and not (
        shutil.which("unshare")
        and subprocess.run(["unshare", "--net", "true"], check=False).returncode
    )


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require(*tools):
    """Each is a program, or "root" for the right to make network namespaces."""
    for tool in tools:
        if tool == "root" and not _may_make_namespaces():
            unavailable("network namespaces need root")
        if tool != "root" and not shutil.which(tool):
            unavailable(f"{tool} is not on PATH")
