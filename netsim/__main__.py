"""The program: `netsim`, or `python -m netsim`."""

from .runtime.process import take_over


def program() -> None:
    take_over()
    from .cli import main

    main()


if __name__ == "__main__":
    program()
