from ringwatch.cli.main import main

main(prog_name="ringwatch")
