"""measure.py FILE COMMAND...: runs the command and writes what it used to the file. Node cannot ask that of a child."""

import json
import os
import sys
import time

usage_file, *command = sys.argv[1:]
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
seconds = time.perf_counter() - start
with open(usage_file, "w") as file:
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    json.dump({"seconds": seconds, "cpuSeconds": usage.ru_utime + usage.ru_stime, "peakBytes": peak}, file)
sys.exit(os.waitstatus_to_exitcode(status))
