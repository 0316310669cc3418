import os
import signal
import subprocess
import sys

import pytest

# Each worker says that it runs, and then holds the command's output open for ten minutes.
WORK = "import os, time\ndef work(job): os.write(1, b'%d\\n' % os.getpid()); time.sleep(600)\n"
POOLS = {
    "cases": "from cpr_dl.cases import plan_cases; from cpr_dl.cases.batch import run_jobs\n"
    "run_jobs(work, plan_cases(['a.csv', 'b.csv']), 2)",
    "benchmark": "from cpr_dl.evaluation.parallel import in_parallel\n"
    "in_parallel('', [(work, [n], {}) for n in (1, 2)], 2)",
}


@pytest.mark.skipif(os.name != "posix", reason="only there does an orphan get another parent")
@pytest.mark.parametrize("pool", POOLS)
def test_workers_end_with_a_command_that_is_killed(pool):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", WORK + POOLS[pool]], **pipes) as command:
        workers = [int(command.stdout.readline()) for _ in range(2)]
        command.kill()
        try:
            assert command.communicate(timeout=120)[0] == b""
        except subprocess.TimeoutExpired:
            for worker in workers:
                os.kill(worker, signal.SIGKILL)
            raise
