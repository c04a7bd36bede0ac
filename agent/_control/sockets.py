"""Where control sockets live, and how one is claimed."""

import os
import socket
import stat
from pathlib import Path

SYSTEM_FOLDER = Path("/run/cbtc")


class ControlError(Exception):
    """A control socket cannot be used, or the agent refused a request."""


def user_folder() -> Path:
    if runtime := os.environ.get("XDG_RUNTIME_DIR"):
        return Path(runtime) / "cbtc"
    import tempfile  # Only here, since it loads three compression libraries.

    return Path(tempfile.gettempdir()) / f"cbtc-{os.getuid()}"


def default_path(address: int) -> Path:
    if service_folder := os.environ.get("RUNTIME_DIRECTORY"):
        return Path(service_folder.partition(":")[0]) / f"{address}.sock"
    folder = user_folder()
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        is_ours = folder.lstat().st_uid == os.getuid()
    except OSError as error:
        raise ControlError(f"cannot make {folder} ({error.strerror}); pass --control") from None
    if not is_ours:
        raise ControlError(f"{folder} belongs to another user; pass --control")
    return folder / f"{address}.sock"


def running_agents() -> list[Path]:
    """The sockets in the usual places on which an agent answers."""
    folders = [user_folder(), SYSTEM_FOLDER]
    paths = [path for f in folders if os.access(f, os.R_OK) for path in f.glob("*.sock")]
    return sorted(filter(_is_served, paths), key=lambda path: (len(path.name), path))


def bind_control_socket(path: Path) -> socket.socket:
    """Bind the socket, taking over from an agent that was killed but never from a living one."""
    if _is_served(path):
        raise ControlError(f"an agent already runs at {path}; use another --id or --control")
    sock = socket.socket(socket.AF_UNIX)
    try:
        if path.exists() and stat.S_ISSOCK(path.stat().st_mode):
            path.unlink()
        sock.bind(str(path))
        path.chmod(0o660)
        sock.listen()
    except OSError as error:
        sock.close()
        reason = error.strerror or error
        raise ControlError(f"cannot listen at {path} ({reason}); pass another --control") from None
    return sock


def _is_served(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            probe.connect(str(path))
        except (PermissionError, BlockingIOError):
            return path.exists()
        except OSError:
            return False
        return True
