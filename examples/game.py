"""Steer a dot along a line by attending left or right. Start `bci run` first.

Usage: python examples/game.py [MOVES]
"""

import os
import sys
from pathlib import Path

import pylsl

WIDTH = 21

# liblsl logs to the terminal by default. Turn that off, and keep any LSL configuration file.
folders = (Path(), Path.home() / "lsl_api", Path("/etc/lsl_api"))
files = [Path(os.environ.get("LSLAPICFG", "")), *(folder / "lsl_api.cfg" for folder in folders)]
configuration = next((file.read_text(errors="replace") for file in files if file.is_file()), "")
if "[log]" not in configuration:
    pylsl.set_config_content(f"{configuration}\n[log]\nlevel = -3\n")

streams = pylsl.resolve_byprop("name", "bci-commands", timeout=30)
if not streams:
    sys.exit("No bci-commands stream was found. Start `bci run --model MODEL` first.")
inlet = pylsl.StreamInlet(streams[0], recover=False)
inlet.open_stream(timeout=10)
print("Ready.", flush=True)

place, moves_left = WIDTH // 2, int(sys.argv[1]) if len(sys.argv) > 1 else 20
while moves_left:
    try:
        # A timeout lets Ctrl-C through.
        sample, _ = inlet.pull_sample(timeout=0.5)
    except RuntimeError:
        sys.exit("The bci-commands stream has ended.")
    if sample:
        place = min(max(place + (1 if sample[0] == "right" else -1), 0), WIDTH - 1)
        print(f"{'.' * place}O{'.' * (WIDTH - 1 - place)} {sample[0]}", flush=True)
        moves_left -= 1
