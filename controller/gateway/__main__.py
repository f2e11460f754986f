"""The gateway process. `GatewayLink` starts it with two open sockets: its pipe, and the port to serve."""

import asyncio
import contextlib
import gc
import logging
import os
import socket
import sys

from controller.gateway.control import pipe


def main() -> None:
    gc.disable()  # collecting while the standard address space is built doubles the time to start
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # it logs each refused request as an error
    to_controller, listener = (socket.socket(fileno=int(handle)) for handle in sys.argv[1:])
    last_words = to_controller.dup()
    try:
        from controller.gateway.service import serve

        asyncio.new_event_loop().run_until_complete(serve(to_controller, listener))
    except (EOFError, ConnectionError):  # the controller is gone
        os._exit(0)
    except Exception as error:
        with contextlib.suppress(OSError):
            last_words.sendall(pipe.encode({"failed": repr(error)}))
        os._exit(1)


main()
