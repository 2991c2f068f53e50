"""The `dpdask` command: argument parsing and printing, nothing else."""


def main() -> None:
    # Each local worker imports this module again, so the rest waits until it is needed.
    from dpdask.cli.app import run

    run()
