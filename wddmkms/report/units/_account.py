"""The user that another program is run as."""

import os
import pwd
from typing import Any, NamedTuple

_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


class Account(NamedTuple):
    uid: int
    gid: int
    groups: tuple[int, ...] = ()
    name: str = ""
    home: str = "/"

    @classmethod
    def of(cls, uid: int, gid: int | None = None) -> "Account":
        try:
            user = pwd.getpwuid(uid)
        except KeyError:  # DynamicUser= without nss-systemd
            return cls(uid, uid if gid is None else gid, name=str(uid))
        gid = user.pw_gid if gid is None else gid
        return cls(uid, gid, tuple(os.getgrouplist(user.pw_name, gid)), user.pw_name, user.pw_dir)

    @property
    def environment(self) -> dict[str, str]:
        """Nothing of our own: it is root's."""
        variables = {"PATH": _PATH, "HOME": self.home, "USER": self.name, "LOGNAME": self.name}
        if os.path.isdir(folder := f"/run/user/{self.uid}"):
            variables["XDG_RUNTIME_DIR"] = folder
        return variables

    def popen_arguments(self) -> dict[str, Any]:
        # A session of its own, or the user could type into the terminal that root ran us from.
        common = {"env": self.environment, "cwd": "/", "umask": 0o022, "start_new_session": True}
        if self.uid == os.geteuid() != 0:
            return common
        return common | {"user": self.uid, "group": self.gid, "extra_groups": self.groups}
