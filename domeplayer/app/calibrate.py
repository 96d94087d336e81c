"""`domeplayer calibrate` in a window."""

from domeplayer.app.calibration import CalibrationMode
from domeplayer.app.options import CalibrateOptions, RemoteOptions, WindowOptions
from domeplayer.app.remotes import attach_remotes
from domeplayer.app.session import SessionOptions, open_session


def calibrate_in_window(
    options: CalibrateOptions, size: str | None, window: WindowOptions, remotes: RemoteOptions
) -> None:
    mode = CalibrationMode(options, size)
    with open_session([], mode.setup, SessionOptions(window)) as session:
        session.commands.enter_calibration(mode)
        attach_remotes(session, remotes)
        session.run()
