"""Run the named benchmarks, or all of them, and print each figure beside its baseline."""

import os
import pkgutil
import platform
import sys

import benchmarks
from benchmarks.harness import Figure, in_child, measure_named


def _line(figure: Figure) -> str:
    parts = [f"{figure.name}: {figure.value:.2f} {figure.unit}"]
    if figure.baseline is not None:
        parts.append(f"{figure.baseline_name}: {figure.baseline:.2f} {figure.unit} ({figure.comparison})")
    parts += [f"{target}: {'holds' if holds else 'MISSED'}" for target, holds in figure.targets().items()]
    return "\n    ".join(parts)


def main(names: list[str]) -> int:
    found = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name != "__main__"]
    if unknown := set(names) - set(found):
        print(f"No such benchmark: {', '.join(sorted(unknown))}. Choose from {', '.join(found)}.")
        return 2
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    missed = False
    for name in names or found:
        # Each in its own process, so that none inherits another's memory or imports.
        figures, _ = in_child(measure_named, name)
        if figures:
            print(f"\n[{name}]")
        for figure in figures:
            print(_line(figure), flush=True)
            missed |= not all(figure.targets().values())
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
