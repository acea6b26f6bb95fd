"""What `panic` does with its arguments."""

import os
from functools import partial
from typing import Any

from wddmkms import _log
from wddmkms.cli._root import require_root
from wddmkms.cli._settings import choice_of, read_config, with_options
from wddmkms.contract._enabled import LitDisplay
from wddmkms.daemon._output import PATIENCE, print_line
from wddmkms.paint._style import Style
from wddmkms.report._report import InputError, new_report
from wddmkms.stopscreen import _logs as logs
from wddmkms.stopscreen import _panic as service
from wddmkms.stopscreen._display_finder import DisplayFinder
from wddmkms.stopscreen._incident import DismissPolicy, Incident


def _incident(
    message: str | None, unit: str | None, kmsg: bool, vmcore: str | None, log: str | None
) -> Incident:
    if sum((unit is not None, kmsg, vmcore is not None)) > 1:
        raise InputError("--unit, --kmsg and --vmcore each name the log; give just one")
    if message == "-":
        from wddmkms.report._files import read_message

        message = read_message(0)
    incident = service.message_incident(message)
    if unit is not None:
        incident = service.unit_incident(unit)
    elif kmsg:
        incident = incident._replace(fetch_log=logs.with_kernel_log)
    elif vmcore is not None:
        from wddmkms.report._files import open_log
        from wddmkms.report._vmcore import read_vmcore

        os.close(open_log(vmcore))
        incident = Incident(read_vmcore(vmcore))
    if message and (unit is not None or vmcore is not None):
        text = new_report(f"{message}\n{incident.report.message}").message
        incident = incident._replace(report=incident.report._replace(message=text))
    if log is not None:
        from wddmkms.report._files import open_log

        fetch = partial(logs.with_file, open_log(log))
        if incident.fetch_log is not None or incident.report.log:
            fetch = partial(logs.with_second_log, incident.fetch_log, log, fetch)
        incident = incident._replace(fetch_log=fetch)
    return incident


def _style(style: Style, image: str | None, qr_url: str | None, no_qr: bool) -> Style:
    if image is not None:
        from wddmkms.paint._logo import check_logo

        check_logo(image)
        style = style._replace(logo=image)
    if qr_url is not None:
        from wddmkms.daemon._config_values import qr_base

        try:
            style = style._replace(qr=True, qr_url=qr_base(qr_url))
        except ValueError as error:
            raise InputError(f"--qr-url must be {error}") from None
    return style._replace(qr=False) if no_qr else style


def _announce(display: LitDisplay) -> None:
    print_line(service.as_json(display), PATIENCE)


def run_panic(given: dict[str, Any]) -> None:
    for option, needs in (("size", "preview"), ("if_failed", "unit"), ("follow_dump", "vmcore")):
        if given[option] and given[needs] is None:
            raise InputError(f"--{option.replace('_', '-')} goes with --{needs}")
    if given["at_boot"] and not given["last_boot"]:
        raise InputError("--at-boot goes with --last-boot")
    if given["preview"] is None:
        require_root()
        _log.defer()
    config = with_options(read_config(given["config_path"]), given["rotate"], given["mirror"])
    style = _style(config.style, given["image"], given["qr_url"], given["no_qr"])
    if given["last_boot"]:
        from wddmkms.cli.panic._last_boot import incident_to_show

        if (incident := incident_to_show(given, config)) is None:
            return
    else:
        incident = _incident(*(given[key] for key in ("message", "unit", "kmsg", "vmcore", "log")))
    announce = _announce if given["as_json"] else lambda _: None
    if given["preview"] is not None:
        from wddmkms.contract._types import VideoMode
        from wddmkms.stopscreen._preview import preview

        size = VideoMode.parse(given["size"] or "1280x800")
        where = size.width, size.height, given["preview"]
        announce(preview(incident, style, *where, rotate=config.rotate, dismiss=config.dismiss))
        return

    policy = DismissPolicy.of(config, given["timeout"])
    if given["follow_dump"]:
        from wddmkms.stopscreen._dump_progress import DumpProgress

        policy = DismissPolicy(given["timeout"], config.vt_switching, DumpProgress(given["vmcore"]))
    choice = choice_of(config, given["card"], given["target"], given["force"], given["wait"])

    def show(incident: Incident) -> bool:
        return service.panic(DisplayFinder(choice, style, announce=announce), incident, policy)

    with service.printed_if_unseen(incident, choice, style):
        if given["if_failed"]:
            service.while_failed(incident, show)
        elif given["at_boot"]:
            from wddmkms.stopscreen._last_crash import show_if_free

            show_if_free(incident, choice, style, policy)
        else:
            show(incident)
