"""Runs the command line for `python -m ringwatch`."""

from ringwatch.cli.main import main

main(prog_name="ringwatch")
