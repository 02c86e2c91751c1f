"""Pratihar and Bibel's genetic algorithm, their approach 1, in our simulator.

python -m tests.bench.fuzzy_rules DATA prints the `rules` for a robot file's [people].
"""

import argparse
import random
from functools import cache
from pathlib import Path

from tests.bench.crowds import LIMIT, SPEED, cross, scenes_in

_CROSSOVER, _MUTATION = 0.89, 0.01  # As published for two robots.
_PENALTY = 10.0  # Metre-seconds. Their 1000 is for a 36 m field, and runs of minutes.
_RULES = 20


def evolve(cost, population, generations, dice):
    """Tournaments, one-point crossover and mutation. The best string always lives on."""
    strings = ["1" * _RULES]
    strings += ["".join(dice.choices("01", k=_RULES)) for _ in range(population - 1)]
    for _ in range(generations - 1):
        children = [min(strings, key=cost)]
        while len(children) < population:
            mother, father = (min(dice.sample(strings, 2), key=cost) for _ in "mf")
            cut = dice.randrange(1, _RULES) if dice.random() < _CROSSOVER else 0
            child = mother[:cut] + father[cut:]
            children.append(
                "".join("10"[int(b)] if dice.random() < _MUTATION else b for b in child)
            )
        strings = children
    return min(strings, key=cost)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    for name, default in (("population", 12), ("generations", 6), ("scenarios", 10), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()
    scenes = scenes_in(args.data)

    @cache
    def cost(rules):
        total = 0.0
        for i in range(args.scenarios):
            people = f'avoid = "fuzzy"\nrules = "{rules}"'
            run = cross(scenes[i % len(scenes)], args.seed + i, "plain", people)
            total += run["time"] if run["arrived"] else LIMIT + run["left"] / SPEED
            total += _PENALTY / max(run["nearest"], 0.1)
        return total / args.scenarios

    best = evolve(cost, args.population, args.generations, random.Random(args.seed))
    print(
        f'rules = "{best}"  # It costs {cost(best):.1f}, and all twenty {cost("1" * _RULES):.1f}.'
    )


if __name__ == "__main__":
    main()
