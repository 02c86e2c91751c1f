import json
import random

import pytest

from host_tools.formula import parse
from onboard.monitors import Monitor
from tests.marks import slow_except
from tests.on_board.workout import verdicts


def first_verdict(text, samples, **spans):
    monitor = Monitor(parse(text), period=1)
    for t in range(samples):
        verdict = monitor.step({name for name, span in spans.items() if t in span})
        if verdict is not None:
            return verdict, t
    return None


STALL = "always(historically[0,10] stalled -> next b)"
LAB = "always((lab and not last lab) -> eventually[0,2] always[0,100] b)"


@pytest.mark.parametrize(
    ("text", "spans", "expected"),
    [
        ("eventually[0,10] p", {}, (False, 10)),
        ("eventually[0,10] p", {"p": [10]}, (True, 10)),
        (STALL, {"stalled": range(5, 300)}, (False, 16)),
        (STALL, {"stalled": range(5, 15)}, None),
        (LAB, {"lab": range(5, 300)}, (False, 7)),
        (LAB, {"lab": range(5, 300), "b": range(7, 107)}, (False, 107)),
        (LAB, {"lab": range(5, 300), "b": range(7, 108)}, None),
    ],
)
def test_the_papers_examples_get_their_verdicts_on_time(text, spans, expected):
    assert first_verdict(text, 300, **spans) == expected


def test_windows_are_in_seconds_and_facts_can_have_values():
    monitor = Monitor(parse("always(level < 0.2 -> eventually[0,0.3] done(charge))"), period=0.1)
    low = {"level": 0.1, "done(charge)": False}
    assert [monitor.step(low) for _ in range(5)] == [None, None, None, False, False]


def random_formula(dice, depth):
    if depth == 0 or dice.random() < 0.1:
        return dice.choice("pqr")
    operator = dice.choice(
        "not and or -> always eventually until next historically once since last".split()  # noqa: SIM905
    )
    first = dice.choice([0, 0, 1, 2, 4])
    window = dice.choice([(0, None), (first, None), *[(first, first + dice.randrange(5))] * 3])
    count = 2 if operator in ("and", "or", "->", "until", "since") else 1
    return (operator, window, *(random_formula(dice, depth - 1) for _ in range(count)))


def text_of(formula):
    if isinstance(formula, str):
        return formula
    word, (first, last), *operands = formula
    if word not in ("not", "and", "or", "->", "next", "last"):
        word += f"[{first},{'inf' if last is None else last}]"
    *left, right = (f"({text_of(operand)})" for operand in operands)
    return " ".join([*left, word, right])


def brute_force(formula, trace):
    """By the definitions, at every sample: 0 false, 1 true, and a half where the trace runs out."""
    n = len(trace)
    if isinstance(formula, str):
        return [float(formula in sample) for sample in trace]
    word, (first, last), *operands = formula
    f, g = ([*brute_force(operand, trace), *[0.5] * 10] for operand in (operands * 2)[:2])

    def at(i):
        ahead = range(i + first, (n + 5 if last is None else i + last) + 1)
        behind = range(0 if last is None else max(0, i - last), i - first + 1)
        full = i >= (first if last is None else last)
        return {
            "not": lambda: 1 - f[i],
            "and": lambda: min(f[i], g[i]),
            "or": lambda: max(f[i], g[i]),
            "->": lambda: max(1 - f[i], g[i]),
            "next": lambda: f[i + 1],
            "last": lambda: f[i - 1] if i else 0,
            "always": lambda: min(f[j] for j in ahead),
            "eventually": lambda: max(f[j] for j in ahead),
            "until": lambda: max(min([g[j], *f[i:j]]) for j in ahead),
            "historically": lambda: min(f[j] for j in behind) if full else 0,
            "once": lambda: max((f[j] for j in behind), default=0),
            "since": lambda: max((min([g[j], *f[j + 1 : i + 1]]) for j in behind), default=0),
        }[word]()

    return [at(i) for i in range(n)]


def random_trace(dice, length):
    odds = [dice.choice([0.1, 0.5, 0.9]) for _ in "pqr"]
    return [
        [name for name, p in zip("pqr", odds, strict=True) if dice.random() < p]
        for _ in range(length)
    ]


@pytest.mark.parametrize("seed", slow_except([0], range(4)))
def test_verdicts_and_their_times_equal_brute_force(seed):
    dice, seen = random.Random(seed), set()
    for _ in range(5000):
        formula = random_formula(dice, dice.randint(1, 4))
        if dice.random() < 0.3:  # Else the past would seldom be long.
            formula = (dice.choice(["always", "eventually"]), (dice.randrange(8), 9), formula)
        trace = random_trace(dice, 14)
        [found] = verdicts([(parse(text_of(formula)), trace)])
        # A verdict never changes, so these two lengths fix it for all.
        open_for = found.count(None)
        for length in {open_for, open_for + 1} & set(range(1, 15)):
            expected = {0: False, 0.5: None, 1: True}[brute_force(formula, trace[:length])[0]]
            assert found[length - 1] is expected, (text_of(formula), trace[:length])
        assert len(set(found[open_for:])) <= 1
        seen.add(found[-1])
    assert seen == {True, False, None}


def test_micropython_gives_the_same_verdicts(micropython):
    dice = random.Random(5)
    cases = [(parse(text_of(random_formula(dice, 4))), random_trace(dice, 20)) for _ in range(300)]
    assert micropython(verdicts, cases) == verdicts(cases)


def largest_states(text, ticks, sample):
    """The size of all that the monitor holds, at its largest in each half of the run."""
    monitor, sizes = Monitor(parse(text), period=1), [0, 0]
    for t in range(ticks):
        assert monitor.step(sample(t)) is None
        if t % 97 == 0:
            half = 2 * t // ticks
            sizes[half] = max(sizes[half], json.dumps(vars(monitor._progression)).count(","))
    return sizes


@pytest.mark.slow
def test_memory_is_flat_over_a_million_ticks():
    samples = [{"q"}, *[{"p"}] * 49]
    early, late = largest_states(
        "always(p -> eventually[0,60] last q)", 1_000_000, lambda t: samples[t % 50]
    )
    assert late <= early < 100


@pytest.mark.parametrize(
    "text",
    [
        "(always p) until (eventually z)",
        "((always p) or (always[2,inf] p)) until (eventually z and eventually y)",
        "always(q -> (eventually[0,100000] z or eventually[0,100000] y))",
        "always(q -> always[0,100000] p) and always(once[0,100000] p)",
        "always((eventually z) since[0,inf] p)",
        "always(q -> eventually[20,40] p) and always(not once[20,40] z)",
    ],
)
def test_no_shape_of_formula_grows_with_time(text):
    dice = random.Random(1)
    sizes = largest_states(text, 3000, lambda t: {"p", "q"} if dice.random() < 0.5 else {"p"})
    assert max(sizes) < 200
