"""panel serve apps/dashboard.py [--args [RUN.toml | result.nc | FILE.sfhw] [--data-folder DIR]]"""

import argparse
import sys
from pathlib import Path

import panel as pn

from sfh_dashboard.cli.server import is_local, page
from sfh_dashboard.views.header import TITLE

parser = argparse.ArgumentParser()
parser.add_argument("path", nargs="?")
parser.add_argument("--data-folder")
options = parser.parse_args()

# Unless told otherwise, `panel serve` listens on every address. So files are confined (to the working
# folder, if no other is named) for a visitor from another machine, and for all if an open address was given.
server = argparse.ArgumentParser(add_help=False)
server.add_argument("--address", default="localhost")
address = server.parse_known_args(sys.orig_argv)[0].address
visitor = getattr(pn.state.curdoc.session_context.request, "remote_ip", None)
trusted = is_local(address) and is_local(visitor)

page(options.path, options.data_folder or (None if trusted else Path.cwd())).servable(title=TITLE)
