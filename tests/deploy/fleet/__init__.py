"""Three hosts with sshd in namespaces, and a control machine that runs the playbooks on them."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import yaml

PROJECT = Path(__file__).resolve().parents[3]
ANSIBLE = PROJECT / "deploy" / "ansible"
HOSTS = ["pi1.local", "pi2.local", "pi3.local"]


@dataclass(frozen=True)
class Run:
    status: int
    output: str

    def count(self, outcome):
        """Of each host, from the recap."""
        found = re.findall(rf"^(\S+) +: ok=.*\b{outcome}=(\d+)", self.output, re.MULTILINE)
        return {host: int(number) for host, number in found}

    def says(self, text):
        return text in " ".join(self.output.split())


def lan_inventory():
    return yaml.safe_load((ANSIBLE / "examples" / "lan.yml").read_text())


class Fleet:
    def __init__(self, folder, process_id):
        self.folder = folder
        spaces = f"/proc/{process_id}/ns"
        self._enter = ["nsenter", f"--net={spaces}/net", f"--mount={spaces}/mnt"]
        self._enter.append(f"--pid={spaces}/pid_for_children")

    def shell(self, host, script):
        root = f"/run/hosts/{host.removesuffix('.local')}/root"
        command = [*self._enter, "chroot", root, "sh", "-ec", script]
        environment = {"PATH": "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin"}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def each(self, script, hosts=HOSTS):
        return [self.shell(host, script) for host in hosts]

    def play(self, playbook, *options, inventory=None, **variables):
        inventory = inventory or lan_inventory()
        for number, host in enumerate(HOSTS, 1):
            inventory["cbtc"]["hosts"][host]["ansible_host"] = f"192.0.2.{number}"
        inventory["cbtc"]["vars"] |= {"ansible_user": "root", "cbtc_settle_s": 0.5}
        (self.folder / "inventory.yml").write_text(yaml.safe_dump(inventory))
        environment = {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "HOME": str(self.folder),
            "LC_ALL": "C.UTF-8",
            "ANSIBLE_CONFIG": str(ANSIBLE / "ansible.cfg"),
            "ANSIBLE_REMOTE_TMP": "/run/ansible",
            "ANSIBLE_SSH_CONTROL_PATH_DIR": "/run/ssh-control",
            "ANSIBLE_SSH_COMMON_ARGS": f"-F {self.folder}/ssh_config",
            "ANSIBLE_TIMEOUT": "60",
        }
        command = ["ansible-playbook", ANSIBLE / f"{playbook}.yml", *options]
        command += ["-i", self.folder / "inventory.yml", "-e", json.dumps(variables, default=str)]
        done = subprocess.run(
            [*self._enter, *command], env=environment, input="", capture_output=True, text=True
        )
        return Run(done.returncode, done.stdout + done.stderr)


@contextmanager
def running_fleet(folder):
    for name in ("host", "login"):
        subprocess.run(["ssh-keygen", "-qt", "ed25519", "-N", "", "-f", folder / name], check=True)
    (folder / "known_hosts").write_text(f"192.0.2.* {(folder / 'host.pub').read_text()}")
    (folder / "ssh_config").write_text(
        f"IdentityFile {folder}/login\nIdentitiesOnly yes\nKexAlgorithms curve25519-sha256\n"
        f"UserKnownHostsFile {folder}/known_hosts\n"
    )
    # Every process of the hosts and of Ansible ends with the process namespace.
    unshare = ["unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child"]
    command = [*unshare, Path(__file__).with_name("start-hosts"), folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as hosts:
        assert hosts.stdout.readline() == b"ready\n"
        yield Fleet(folder, hosts.pid)
