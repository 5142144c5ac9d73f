from capnokit.cli.main import run

run()
