"""The learned choice on Morisset and Ghallab's table 1: python -m tests.bench.morisset"""

import random

from host_tools.config.goal_reader import compose
from tests.rig import Rig, goal

# Success rates by case. The table gives no rate where a method was not run or varied widely, so
# these are our reading of the authors' comments: "varies" is 0.5, "good" or "should succeed" 0.9.
# The book gives no rate at all for M5. It says that M5 fails everywhere but in case 3, where it
# counts as a success, yet likens it there to M3, which has 0. So the 1.0 is ours, and others are
# run.
RATES = {
    "m1": [1.0, 0.5, 0.0, 1.0, 0.05],
    "m2": [0.8, 0.5, 0.0, 0.8, 0.05],
    "m3": [0.5, 1.0, 0.0, 0.9, 0.05],
    "m4": [0.9, 0.9, 0.0, 0.95, 1.0],
    "m5": [0.0, 0.0, 1.0, 0.0, 0.0],
}


def first_choices(tasks, seed, rates=RATES):
    """For each task, whether the method that a real `choose` goal picked first succeeded."""
    dice, rig, cases, wins = random.Random(seed), Rig(), [0], []

    def attempt(self, robot):
        self.finished = dice.random() < rates[type(self).__name__][cases[-1]]
        if not self.finished:
            self.fail("lost")

    for name in RATES:
        rig.define(name, act=attempt)
    arguments = {"context": "reading(camera) * 10 + 0.5", "steps": [{"do": name} for name in RATES]}
    for _ in range(tasks):
        cases.append(dice.randrange(5))
        rig.readings["camera"], rig.events = [cases[-1] / 10], []
        rig.order(
            "add", compose(goal("trip", "choose", arguments=arguments), rig.config, rig.behaviors)
        )
        rig.tick()
        while rig.state("trip") == "pending":
            rig.tick()
        wins.append(sum(event["topic"] == "method" for event in rig.events) == 1)
    return wins


if __name__ == "__main__":
    for m5 in (1.0, 0.5, 0.0):
        print(f"if M5 succeeds in {m5:.0%} of case 3, for which the book gives no rate:")
        runs = [first_choices(500, seed, RATES | {"m5": [0, 0, m5, 0, 0]}) for seed in range(10)]
        for title, part in (("all 500 tasks", slice(0, 500)), ("the last 250", slice(250, 500))):
            shares = [sum(wins[part]) / len(wins[part]) for wins in runs]
            print(f"  {title}: {sum(shares) / 10:.1%}, and {min(shares):.1%} on the worst seed")
    for name, rates in RATES.items():
        print(f"always {name}: {sum(rates) / 5:.1%}" + ", on a rate of ours" * (name == "m5"))
