"""The planner against a brute force that shares no code with it, not even the formulas'."""

import itertools
import math
import random
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest

from host_tools.config.formulas import Vocabulary
from host_tools.config.goal_reader import GoalReader
from host_tools.config.plans import read_domain
from host_tools.config.table import Table
from host_tools.planning.domain import Unreachable
from host_tools.planning.nodes import flattened
from host_tools.planning.search import find_plan
from tests.rig import rover_config

FACTS = ("p", "q", "r")
# Each with what violates it in a history, whose entries are the action and what was known after.
CONTROLS = {
    "true": lambda past: False,
    "always(did(a0) -> next not did(a0))": lambda past: any(
        a[0] == b[0] == "a0" for a, b in itertools.pairwise(past)
    ),
    "always(p -> next p)": lambda past: any(a[1] and not b[1] for a, b in itertools.pairwise(past)),
    "eventually[0,1] did(a1)": lambda past: len(past) > 1 and past[1][0] != "a1",
}


def random_plan(dice):
    is_possibility = dice.random() < 0.5

    def degrees(count):
        if is_possibility:
            return [1, *(dice.randint(1, 10) / 10 for _ in range(count - 1))]
        cuts = [0, *sorted(dice.sample(range(1, 10), count - 1)), 10]
        return [(b - a) / 10 for a, b in itertools.pairwise(cuts)]

    def literal():
        return dice.choice(["", "not "]) + dice.choice(FACTS)

    def action(name):
        seen, split, outcomes = dice.sample(FACTS, dice.randint(0, 1)), dice.choice(FACTS), []
        for given in dice.sample([split, "not " + split], dice.randint(0, 2)):
            for degree in degrees(dice.randint(1, 2)):
                reports = {fact: dice.random() < 0.5 for fact in seen if dice.random() < 0.2}
                sets = {dice.choice(FACTS): dice.random() < 0.7}
                case = {"given": given, "degree": degree, "sets": sets, "reports": reports}
                outcomes.append(case)
        return {
            "name": name,
            "needs": literal() if dice.random() < 0.3 else "true",
            "sets": {dice.choice(FACTS): True} if dice.random() < 0.3 else {},
            "outcomes": outcomes,
            "observes": dict.fromkeys(seen, "stuck"),
            "steps": {"do": "wait"},
        }

    states = dice.sample(list(itertools.product([False, True], repeat=3)), dice.randint(1, 4))
    cases = zip(states, degrees(len(states)), strict=True)
    return {
        "degrees": "possibility" if is_possibility else "probability",
        "depth": 3,
        "certainty": dice.choice([1, 1, 0.8, 0.6]),
        "aim": f"{dice.choice(FACTS)} and {literal()}",
        "control": dice.choice(list(CONTROLS)),
        "uncertain": {"all": [dict(zip(FACTS, s, strict=True), degree=d) for s, d in cases]},
        "actions": [action(f"a{i}") for i in range(3)],
    } | ({"level": dice.randint(1, 10) / 10} if dice.random() < 0.5 else {})


compiled = cache(lambda formula: compile(formula, "formula", "eval"))
exact = cache(lambda number: Fraction(str(number)))


def holds(formula, state):
    return eval(compiled(formula), {"true": True}, state)


class BruteForce:
    """It keeps every course of events apart, with its overall degree, and lists every plan's."""

    def __init__(self, plan):
        self.plan, self.is_possibility = plan, plan["degrees"] == "possibility"
        self.both = min if self.is_possibility else math.prod
        self.start = [(case, exact(case["degree"])) for case in plan["uncertain"]["all"]]

    def either(self, degrees):
        return max(degrees, default=0) if self.is_possibility else sum(degrees)

    def doubt(self, formula, courses):
        return self.either([degree for state, degree in courses if not holds(formula, state)])

    def knows(self, formula, courses):
        doubt, whole = self.doubt(formula, courses), self.doubt("False", courses)
        given = (1 if doubt == whole else doubt) if self.is_possibility else doubt / whole
        return 1 - given >= exact(self.plan["certainty"])

    def split(self, action, courses):
        parts = {}
        for state, degree in courses:
            cases = [case for case in action["outcomes"] if holds(case["given"], state)]
            for case in cases or [{"degree": 1, "sets": {}, "reports": {}}]:
                after = state | action["sets"] | case["sets"]
                seen = tuple((after | case["reports"])[fact] for fact in action["observes"])
                course = after, self.both([degree, exact(case["degree"])])
                parts.setdefault(seen, []).append(course)
        return parts

    def failures(self, courses, depth, past=(), last=None):
        past = (*past, (last, self.knows("p", courses)))
        found = {self.doubt("False", courses)}
        if CONTROLS[self.plan["control"]](past):
            return found
        if self.knows(self.plan["aim"], courses):
            found.add(self.doubt(self.plan["aim"], courses))
        for action in self.plan["actions"] if depth else ():
            if all(holds(action["needs"], state) for state, _ in courses):
                parts = self.split(action, courses).values()
                each = [self.failures(part, depth - 1, past, action["name"]) for part in parts]
                found |= set(map(self.either, itertools.product(*each)))
        return found

    def replay(self, found, at, courses):
        """The failure, success and depth of the data that a robot would get."""
        if at == "fail":
            return self.doubt("False", courses), 0, 0
        if at == "done":
            aim = self.plan["aim"]
            assert self.knows(aim, courses)
            return self.doubt(aim, courses), self.doubt(f"not ({aim})", courses), 0
        node = found["nodes"][at]
        action = self.plan["actions"][node["action"]]
        assert all(holds(action["needs"], state) for state, _ in courses)
        ways = {tuple(each["seen"].values()): each["next"] for each in node["branches"]}
        parts = self.split(action, courses)
        assert ways.keys() == parts.keys()
        ends = (self.replay(found, ways[seen], part) for seen, part in parts.items())
        failures, successes, depths = zip(*ends, strict=True)
        return self.either(failures), self.either(successes), 1 + max(depths)


@pytest.mark.slow
def test_the_search_agrees_with_a_brute_force_on_seeded_domains():
    config = rover_config()
    reader, counts = GoalReader(config, {}, Vocabulary(config, None)), [0, 0, 0]
    for seed in range(200):
        plan = random_plan(random.Random(seed))
        brute, domain = BruteForce(plan), read_domain(Table(Path("p"), "", plan), reader)[0]
        least = [min(brute.failures(brute.start, depth)) for depth in range(4)]
        bearable = 1 - Fraction(str(plan.get("level", 1)))
        enough = next((depth for depth in range(4) if least[depth] <= bearable), None)
        try:
            tree = find_plan(domain)
        except Unreachable:
            assert enough is None and ("level" in plan or least[3] == 1), seed
            counts[0] += 1
            continue
        found = flattened(domain, tree)
        failure, success, depth = brute.replay(found, found["first"], brute.start)
        assert (failure, success) == (tree.failure, tree.success), seed
        assert failure == least[3 if enough is None else enough], seed
        assert ("level" not in plan and depth <= 3) if enough is None else depth == enough, seed
        counts[1] += 1
        counts[2] += any(len(node["branches"]) > 1 for node in found["nodes"])
    assert min(counts) >= 20, counts  # No plan, a plan, and one that branches.
