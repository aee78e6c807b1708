"""Run the demo on ROS nodes, and check that all of it comes from the install under a prefix.

python check_demo.py PREFIX
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import wsn_admm.msg
from wsn_admm.resources import share_path

prefix = sys.argv[1]
for path in shutil.which("wsn-admm"), wsn_admm.__file__, wsn_admm.msg.__file__, share_path():
    if not Path(path).is_relative_to(prefix):
        sys.exit(f"{path} is not from the install in {prefix}")
if not wsn_admm.__doc__:
    sys.exit("the message generator's empty __init__.py has replaced the package's own")
command = ["wsn-admm", "run", "example:demo", "--json"]
result = json.loads(subprocess.check_output(command, timeout=120))
if (result["engine"], result["status"]) != ("ros", "converged"):
    sys.exit(f"the demo ended as {result['status']} on the engine {result['engine']}")
print(f"The demo converged on ROS nodes from the install in {prefix}.")
