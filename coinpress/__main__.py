"""The `coinpress` command. It starts here because a user's own `experiments` cannot hide this name."""

from coinpress import forwarding


def main() -> int:
    return int(forwarding.load("experiments.commands.main").main())


if __name__ == "__main__":
    raise SystemExit(main())
