"""Hold the JSON summary on standard input to limits such as good>=608 and wrong<=0."""

from __future__ import annotations

import json
import sys


def holds(summary: dict[str, float], limit: str) -> bool:
    if ">=" in limit:
        name, value = limit.split(">=")
        return summary.get(name, 0) >= float(value)
    name, value = limit.split("<=")
    return summary.get(name, 0) <= float(value)


def main() -> int:
    summary: dict[str, float] = json.load(sys.stdin)
    missed = [limit for limit in sys.argv[1:] if not holds(summary, limit)]
    for limit in missed:
        print(f"missed: {limit}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
