"""The pip build. colcon does not run this file: it builds from CMakeLists.txt.

Where ROS 2 exists as wheels, the package depends on them and its messages are compiled against
them. Elsewhere it is pure Python. Either way the environment gets the layout of an ament prefix.
WSN_ADMM_ROS=wheels or WSN_ADMM_ROS=none overrides the choice.
"""

import importlib.metadata
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import ClassVar
from xml.etree import ElementTree

from packaging.markers import Marker
from packaging.version import Version
from setuptools import Command, Distribution, setup
from setuptools.command.build import build

NAME = "wsn_admm"
ROOT = Path(__file__).resolve().parent

ROS_MARKER = (
    "sys_platform == 'linux' and platform_machine == 'x86_64'"
    " and platform_python_implementation == 'CPython' and python_version < '3.14'"
)
OLDEST_GLIBC = Version("2.28")


def requirements(name: str) -> list[str]:
    """Read one of the lists in scripts/requirements."""
    lines = (ROOT / "scripts" / "requirements" / f"{name}.txt").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def uses_ros_wheels() -> bool:
    """Decide between the full install and the pure Python one."""
    choice = os.environ.get("WSN_ADMM_ROS", "")
    if choice not in ("", "wheels", "none"):
        sys.exit(f"WSN_ADMM_ROS must be 'wheels' or 'none', not {choice!r}")
    if choice == "none":
        return False
    libc, version = platform.libc_ver()  # no marker can tell glibc from musl
    exist = Marker(ROS_MARKER).evaluate() and libc == "glibc" and Version(version) >= OLDEST_GLIBC
    if choice == "wheels" and not exist:
        sys.exit("The ROS 2 wheels need Linux x86-64, glibc 2.28 or later and CPython 3.10-3.13.")
    if exist and not choice and (sourced := sourced_ros()):
        sys.exit(
            f"The ROS 2 in {sourced} is sourced. pip would add a second ROS 2, and the libraries "
            "of the two cannot be mixed. Choose one:\n"
            "  - to use the ROS 2 you have, build with colcon (see docs/install.md);\n"
            "  - to use the wheels, install and run in a shell where ROS 2 is not sourced;\n"
            "  - for --engine sim alone, set WSN_ADMM_ROS=none and install again."
        )
    return exist


def sourced_ros() -> Path | None:
    """Return the prefix of a sourced ROS 2. A prefix made of wheels has no setup.sh."""
    for entry in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        prefix = Path(entry)
        if (prefix / "share" / "rclpy").is_dir() and any(prefix.glob("*setup.sh")):
            return prefix
    return None


def generator_prefix() -> Path:
    """Return the prefix that holds the ROS build tools, which pip puts in a temporary folder."""
    site = Path(str(importlib.metadata.distribution("ros-ament-cmake").locate_file("")))
    return next(prefix for prefix in site.parents if (prefix / "share" / "ament_cmake").is_dir())


def compile_messages(work: Path) -> Path:
    """Run CMake under `work`, and return the prefix that it installed the messages to."""
    if not shutil.which(os.environ.get("CXX", "c++").split()[0]):
        sys.exit(
            "Compiling the ROS messages needs a C++ compiler and Python's headers (on Debian and "
            "Ubuntu: apt install g++ python3-dev). For --engine sim alone, set WSN_ADMM_ROS=none."
        )
    tools, tree, prefix = generator_prefix(), work / "build", work / "install"
    # CMake gets a copy, since it refuses NumPy's headers if .venv is in its source folder.
    source = work / "source"
    shutil.copytree(ROOT / "msg", source / "msg")
    for name in ("CMakeLists.txt", "package.xml"):
        shutil.copy(ROOT / name, source)
    environment = os.environ | {"AMENT_PREFIX_PATH": str(tools), "CMAKE_PREFIX_PATH": str(tools)}
    options = {
        "BUILD_TESTING": "OFF",
        "CMAKE_BUILD_TYPE": "Release",
        # The agents pack their own bytes, so the build's time matters more than this code's speed.
        "CMAKE_C_FLAGS_RELEASE": "-O1 -DNDEBUG",
        "CMAKE_CXX_FLAGS_RELEASE": "-O1 -DNDEBUG",
        "CMAKE_INSTALL_PREFIX": prefix,
        "PYTHON_INSTALL_DIR": "python",
        "Python3_EXECUTABLE": sys.executable,
        "WSN_ADMM_MESSAGES_ONLY": "ON",
    }
    definitions = [f"-D{name}={value}" for name, value in options.items()]
    for arguments in (
        ["-S", str(source), "-B", str(tree), "-G", "Ninja", "-Wno-dev", *definitions],
        ["--build", str(tree)],
        ["--install", str(tree), "--strip"],
    ):
        if subprocess.run(["cmake", *arguments], env=environment, check=False).returncode:
            sys.exit("Generating the ROS messages failed: the cause is in CMake's output above.")
    return prefix


def replace_file(source: Path, target: Path) -> None:
    """Copy to a new file, since writing into a loaded library crashes the process that uses it."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    shutil.copy(source, target)


def files_under(folder: Path) -> list[Path]:
    """List the files in `folder` and below, without bytecode."""
    return sorted(
        path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts
    )


class BuildPrefix(Command):
    """Generate the messages, and gather all that goes into the prefix outside site-packages."""

    description = "generate the ROS messages and lay out the ament prefix"
    user_options: ClassVar = []

    def initialize_options(self) -> None:
        self.build_lib = None
        self.build_temp = None
        self.editable_mode = False

    def finalize_options(self) -> None:
        self.set_undefined_options("build", ("build_temp", "build_temp"))
        self.set_undefined_options("build_py", ("build_lib", "build_lib"))
        self.prefix = Path(self.build_temp, "prefix")

    def run(self) -> None:
        package = (ROOT if self.editable_mode else Path(self.build_lib)) / NAME
        shutil.rmtree(self.prefix, ignore_errors=True)
        self._add_data()
        self._add_executables()
        if WITH_ROS:
            with tempfile.TemporaryDirectory() as work:
                self._add_messages(compile_messages(Path(work)), package)

    def _add_data(self) -> None:
        share = self.prefix / "share" / NAME
        replace_file(ROOT / "package.xml", share / "package.xml")
        for folder in ("config", "launch", "msg"):
            for path in files_under(ROOT / folder):
                replace_file(path, share / path.relative_to(ROOT))
        index = self.prefix / "share" / "ament_index" / "resource_index" / "packages"
        index.mkdir(parents=True)
        (index / NAME).touch()

    def _add_executables(self) -> None:
        # pip rewrites the first line of scripts in bin/ only, so these find Python by themselves.
        python = '$(command -v "$(dirname -- "$0")/../../bin/python" || echo python3)'
        template = (ROOT / "scripts" / "executable.in").read_text().replace("@python@", python)
        folder = self.prefix / "lib" / NAME
        folder.mkdir(parents=True)
        for line in (ROOT / "scripts" / "executables.txt").read_text().split():
            name, module, function = re.split("[=:]", line)
            script = folder / name
            script.write_text(template.replace("@module@", module).replace("@function@", function))
            script.chmod(0o755)

    def _add_messages(self, built: Path, package: Path) -> None:
        generated = built / "python" / NAME
        shutil.rmtree(package / "msg", ignore_errors=True)
        for path in [*generated.glob("*.so"), *generated.glob("msg/*.py")]:
            replace_file(path, package / path.relative_to(generated))
        for pattern in (
            "lib/*.so",
            f"share/{NAME}/msg/*",
            "share/ament_index/resource_index/rosidl_interfaces/*",
        ):
            for path in built.glob(pattern):
                replace_file(path, self.prefix / path.relative_to(built))


class InstallPrefix(Command):
    """Stand in for install_data, whose list of files would have to be known before the build."""

    description = "install the ament prefix"
    user_options: ClassVar = []

    def initialize_options(self) -> None:
        self.install_dir = None

    def finalize_options(self) -> None:
        self.set_undefined_options("install", ("install_data", "install_dir"))

    def run(self) -> None:
        prefix = self.get_finalized_command("build_prefix").prefix
        shutil.copytree(prefix, self.install_dir, dirs_exist_ok=True)


class Build(build):
    """The usual build, from a clean slate, and then the prefix."""

    sub_commands: ClassVar = [*build.sub_commands, ("build_prefix", None)]

    def run(self) -> None:
        # setuptools would pack whatever an earlier build left here, deleted modules included.
        shutil.rmtree(Path(self.build_lib, NAME), ignore_errors=True)
        super().run()


class RosDistribution(Distribution):
    """Tell setuptools about the files that it does not build itself."""

    def has_ext_modules(self) -> bool:
        return WITH_ROS

    def has_data_files(self) -> bool:
        return True

    has_data = has_data_files  # the name that an editable install asks for


WITH_ROS = uses_ros_wheels()
ROS_WHEELS = [f"{wheel}; {ROS_MARKER}" for wheel in requirements("ros")] if WITH_ROS else []

setup(
    version=ElementTree.parse(ROOT / "package.xml").findtext("version"),
    install_requires=requirements("libraries") + ROS_WHEELS,
    extras_require={"dev": requirements("dev")},
    setup_requires=requirements("ros-build") if WITH_ROS else [],
    distclass=RosDistribution,
    cmdclass={"build": Build, "build_prefix": BuildPrefix, "install_data": InstallPrefix},
)
