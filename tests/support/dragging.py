"""Drops files on a window as a file manager does, by the XDND protocol."""

from Xlib import X, display
from Xlib.protocol import event

from tests.support.desktop import wait_for


def drop_files(screen, window, *paths):
    server = display.Display(screen.display)
    atom, target = server.intern_atom, server.create_resource_object("window", int(window))
    source = server.screen().root.create_window(0, 0, 1, 1, 0, X.CopyFromParent)
    source.set_selection_owner(atom("XdndSelection"), X.CurrentTime)

    def send(name, *data):
        target.send_event(
            event.ClientMessage(window=target, client_type=atom(name), data=(32, [source.id, *data]))
        )
        server.flush()

    def receive(is_wanted):
        return wait_for(
            lambda: server.pending_events() and is_wanted(got := server.next_event()) and got, "XDND"
        )

    send("XdndEnter", 5 << 24, atom("text/uri-list"), 0, 0)
    send("XdndDrop", 0, X.CurrentTime, 0, 0)
    request = receive(lambda got: got.type == X.SelectionRequest)
    target.change_property(
        request.property, request.target, 8, "".join(f"{path.as_uri()}\r\n" for path in paths).encode()
    )
    fields = {
        name: getattr(request, name) for name in ("time", "requestor", "selection", "target", "property")
    }
    target.send_event(event.SelectionNotify(**fields))
    server.flush()
    receive(lambda got: got.type == X.ClientMessage and got.client_type == atom("XdndFinished"))
    server.close()
