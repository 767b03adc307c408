"""A one-node SLURM on loopback, for as long as a test needs it."""

import contextlib
import getpass
import os
import socket
import subprocess
import time

SETTINGS = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes={host} Default=YES State=UP
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def ask(*words):
    return subprocess.run(words, capture_output=True, text=True, timeout=30).stdout.strip()


def wait_for(condition):
    for _ in range(900):
        if condition():
            return
        time.sleep(0.2)
    raise TimeoutError(condition)


@contextlib.contextmanager
def one_node(folder, slurmctld, slurmd):
    host = socket.gethostname().partition(".")[0]
    settings = SETTINGS.format(host=host, ports=[free_port(), free_port()], user=getpass.getuser(), folder=folder)
    (folder / "slurm.conf").write_text(settings)
    with contextlib.ExitStack() as stack:
        os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
        stack.callback(os.environ.pop, "SLURM_CONF")
        for words in ([slurmctld, "-D"], [slurmd, "-D", "-N", host]):
            daemon = stack.enter_context(subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
            stack.callback(daemon.terminate)
        wait_for(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle")
        stack.callback(ask, "scancel", "--partition=main")
        yield
