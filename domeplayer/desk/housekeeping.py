"""Quitting, and what the Help dialog needs."""

import asyncio
import time
from pathlib import Path

from aiohttp import web

from domeplayer.desk.desk import Desk
from domeplayer.desk.work import WorkerProcess


def add_housekeeping(desk: Desk) -> None:
    async def quit_desk(_: web.Request) -> None:
        desk.quitting.set()

    async def about(_: web.Request) -> object:
        return {"home": str(desk.home.folder)}

    async def report(_: web.Request) -> object:
        path = desk.home.folder / time.strftime("report-%Y%m%d-%H%M%S.txt")
        worker = WorkerProcess(trouble="Looking this computer over {}. Check its graphics and sound drivers.")
        try:
            await worker.run(_write_report, path)
        finally:
            await asyncio.to_thread(worker.close)  # It has opened the display and the sound device.
        return {"path": str(path)}

    desk.route("POST", "quit", quit_desk)
    desk.route("GET", "about", about)
    desk.route("POST", "report", report)


def _write_report(path: Path) -> None:
    from domeplayer.checkup.report.write import write_report

    write_report(path, overwrite=False)
