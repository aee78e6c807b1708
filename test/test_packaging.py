"""What pip builds and installs, and how the code finds its data afterwards.

The builds that compile the messages are checked by .ci/colcon and .ci/install.
"""

import email
import importlib.util
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

CHECKOUT = Path(__file__).resolve().parent.parent
EXECUTABLES = {"bridge", "readings", "sensor", "sink", "wsn-admm"}
INHERITED = {
    "AMENT_PREFIX_PATH",
    "LD_LIBRARY_PATH",
    "PYTHONPATH",
    "WSN_ADMM_ROS",
    "_ROS_WHEELS_BOOTSTRAP_COMPLETE",
}
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]

needs_ros = pytest.mark.skipif(not importlib.util.find_spec("rclpy"), reason="needs ROS 2")


def run(*command, cwd, check=True, **variables):
    """Run a command as from a new shell, without the paths of the environment under test."""
    environment = {name: value for name, value in os.environ.items() if name not in INHERITED}
    done = subprocess.run(
        command, cwd=cwd, env=environment | variables, capture_output=True, text=True, check=False
    )
    assert not (check and done.returncode), done.stdout + done.stderr
    return done


def call_backend(source, call, *, machine=None, check=True, **variables):
    """Call a build hook as pip does, optionally on what claims to be another processor."""
    pretence = f"import platform; platform.machine = lambda: {machine!r}; " if machine else ""
    code = f"{pretence}from setuptools import build_meta; build_meta.{call}"
    return run(sys.executable, "-c", code, cwd=source, check=check, **variables)


def requirements_in(metadata):
    lines = email.message_from_string(metadata).get_all("Requires-Dist")
    return {required.name: required for required in map(Requirement, lines)}


def files_in(folder):
    return {
        path.relative_to(folder).as_posix()
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the checkout, with a nested data file and the litter of an editable install."""
    copy = tmp_path_factory.mktemp("source") / "checkout"
    litter = shutil.ignore_patterns(".*", "build", "dist", "install", "log", "*.egg-info")
    shutil.copytree(CHECKOUT, copy, ignore=litter)
    for name in ("report/deep/er/page.html", "msg/__init__.py", "msg/_stale.py", "stale.so"):
        path = copy / "wsn_admm" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return copy


@pytest.fixture(scope="module")
def portable_wheel(source, tmp_path_factory):
    """The wheel for a processor that has no ROS wheels, made from the source archive."""
    out = tmp_path_factory.mktemp("dist")
    call_backend(source, f"build_sdist({str(out)!r})", machine="aarch64")
    (archive,) = out.glob("*.tar.gz")
    run("tar", "xf", archive, cwd=out)
    unpacked = out / archive.name.removesuffix(".tar.gz")
    call_backend(unpacked, f"build_wheel({str(out)!r})", machine="aarch64", CXX="no-compiler")
    (wheel,) = out.glob("*.whl")
    return wheel


@pytest.fixture(scope="module")
def prefix(portable_wheel, tmp_path_factory):
    """A new environment with nothing in it but the portable wheel."""
    folder = tmp_path_factory.mktemp("install") / "with space"
    run(sys.executable, "-m", "venv", "--without-pip", folder, cwd=folder.parent)
    python = folder / "bin" / "python"
    run(*PIP, "--python", python, "install", "--no-deps", "--no-index", portable_wheel, cwd=folder)
    return folder


@pytest.mark.parametrize(
    ("site", "share"),
    [
        pytest.param(".", ".", id="checkout"),
        pytest.param("lib/python3.12/site-packages", "share/wsn_admm", id="venv, user, colcon"),
        pytest.param("local/lib/python3.10/dist-packages", "share/wsn_admm", id="humble"),
        pytest.param("Lib/site-packages", "share/wsn_admm", id="windows"),
        pytest.param(".", "share/wsn_admm", id="pip --target"),
    ],
)
@pytest.mark.parametrize("place", [shutil.copy, os.symlink])
def test_data_is_found_in_the_install_that_holds_the_code(tmp_path, site, share, place):
    module = tmp_path / site / "wsn_admm" / "resources.py"
    module.parent.mkdir(parents=True)
    place(CHECKOUT / "wsn_admm" / "resources.py", module)
    (tmp_path / share).mkdir(parents=True, exist_ok=True)
    (tmp_path / share / "package.xml").touch()
    share_path = runpy.run_path(str(module))["share_path"]
    assert share_path("config", "a.yaml") == tmp_path / share / "config" / "a.yaml"


def test_missing_data_asks_for_a_new_install(tmp_path, monkeypatch):
    (tmp_path / "wsn_admm").mkdir()
    module = shutil.copy(CHECKOUT / "wsn_admm" / "resources.py", tmp_path / "wsn_admm")
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path))
    with pytest.raises(FileNotFoundError, match="install the package again"):
        runpy.run_path(module)["share_path"]("msg")


def test_other_platforms_need_neither_ros_nor_a_compiler(portable_wheel):
    assert portable_wheel.name.endswith("-py3-none-any.whl")
    with zipfile.ZipFile(portable_wheel) as wheel:
        (metadata,) = (name for name in wheel.namelist() if name.endswith("/METADATA"))
        names = requirements_in(wheel.read(metadata).decode())
    assert "scipy" in names
    assert not [name for name in names if name.startswith("ros-")]


def test_every_source_file_is_installed_and_nothing_generated(source, prefix):
    (package,) = prefix.glob("lib/*/site-packages/wsn_admm")
    written = {
        name
        for name in files_in(source / "wsn_admm")
        if not name.startswith("msg/") and not name.endswith(".so")
    }
    assert files_in(package) == written


def test_the_environment_is_an_ament_prefix(prefix):
    # Run by path, since importing the package may need libraries that this environment lacks.
    (module,) = prefix.glob("lib/*/site-packages/wsn_admm/resources.py")
    code = f"import runpy; print(runpy.run_path({str(module)!r})['share_path']())"
    share = Path(run(prefix / "bin" / "python", "-c", code, cwd=prefix).stdout.strip())
    assert share == prefix / "share" / "wsn_admm"
    assert (prefix / "share/ament_index/resource_index/packages/wsn_admm").is_file()
    assert files_in(share / "msg")
    for folder in ("config", "launch", "msg"):
        assert files_in(share / folder) == files_in(CHECKOUT / folder)


@pytest.mark.parametrize("name", sorted(EXECUTABLES))
def test_executables_use_their_own_python_and_pass_on_the_status(prefix, tmp_path, name):
    body = "import sys\ndef {}():\n    print(sys.prefix, *sys.argv[1:], sep='|')\n    return 7\n"
    module, function = ("cli/main", "main") if name == "wsn-admm" else ("host/executables", name)
    stand_in = tmp_path / "wsn_admm" / f"{module}.py"
    stand_in.parent.mkdir(parents=True)
    stand_in.write_text(body.format(function))
    (tmp_path / "wsn_admm" / "__init__.py").touch()
    script = prefix / "lib" / "wsn_admm" / name
    done = run(script, "a b", "c", cwd=prefix, check=False, PYTHONPATH=str(tmp_path))
    assert done.returncode == 7, done.stderr
    used, *arguments = done.stdout.strip().split("|")
    assert Path(used).samefile(prefix)
    assert arguments == ["a b", "c"]


def test_an_unknown_choice_of_ros_is_refused(source):
    done = call_backend(source, "get_requires_for_build_wheel()", check=False, WSN_ADMM_ROS="yes")
    assert done.returncode
    assert "'wheels' or 'none'" in done.stderr


@pytest.mark.skipif(
    not importlib.util.find_spec("ros_wheels_bootstrapper"), reason="needs the ROS 2 wheels"
)
class TestWhereTheWheelsExist:
    @pytest.fixture
    def sourced(self, tmp_path):
        (tmp_path / "jazzy" / "share" / "rclpy").mkdir(parents=True)
        (tmp_path / "jazzy" / "setup.sh").touch()
        return str(tmp_path / "jazzy")

    @staticmethod
    def ros_requirements(source, out, **variables):
        call_backend(source, f"prepare_metadata_for_build_wheel({str(out)!r})", **variables)
        (metadata,) = out.glob("*.dist-info/METADATA")
        required = requirements_in(metadata.read_text())
        return [required[name] for name in required if name.startswith("ros-")]

    def test_they_are_pinned_and_marked(self, source, tmp_path):
        wheels = self.ros_requirements(source, tmp_path, AMENT_PREFIX_PATH=sys.prefix)
        assert "ros-rclpy" in [wheel.name for wheel in wheels]
        for wheel in wheels:
            assert str(wheel.specifier).startswith("==")
            assert wheel.marker.evaluate()
            assert not wheel.marker.evaluate({"sys_platform": "darwin"})
            assert not wheel.marker.evaluate({"python_version": "3.14"})

    def test_they_are_not_mixed_with_a_sourced_ros(self, source, sourced):
        hook = "get_requires_for_build_wheel()"
        done = call_backend(source, hook, check=False, AMENT_PREFIX_PATH=sourced)
        assert done.returncode
        assert sourced in done.stderr
        assert "colcon" in done.stderr

    def test_they_can_be_left_out(self, source, sourced, tmp_path):
        variables = {"AMENT_PREFIX_PATH": sourced, "WSN_ADMM_ROS": "none"}
        assert not self.ros_requirements(source, tmp_path, **variables)


@needs_ros
@pytest.mark.parametrize("name", sorted(path.stem for path in CHECKOUT.glob("msg/*.msg")))
def test_every_message_is_generated_and_serialises(name):
    from rclpy.serialization import deserialize_message, serialize_message

    from wsn_admm import msg

    kind = getattr(msg, name)
    assert deserialize_message(serialize_message(kind()), kind) == kind()
