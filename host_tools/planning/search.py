"""PTLplan's forward search over beliefs, deepened one action at a time."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from host_tools.planning.beliefs import Belief, Beliefs, OutOfWork
from host_tools.planning.control import Control, size_of
from host_tools.planning.domain import Domain, PlanningError, Report, Tree, Unreachable
from onboard.formulas.expressions import terms_of

MAX_SIZE = 1000  # Actions in a plan, over all of its branches. The robot holds them all.
_BRANCH_WORK, _BELIEF_WORK = 10, 20  # In units of the search's budget.
_BITS_A_UNIT = 16  # Of a fraction that is added up.
_NONE = Fraction(0)


@dataclass(slots=True)
class _Node:
    """A belief, and what the control formulas still ask. However it is reached, there is one."""

    belief: Belief
    debt: Any
    best: dict[int, Tree]  # By the most actions that it may take on a branch.
    is_end: bool
    moves: list[tuple[int, list[tuple[Report, Fraction, "_Node"]]]] | None = field(default=None)


def find_plan(domain: Domain) -> Tree:
    """The least deep plan that reaches the level, or the best of all. Raises PlanningError."""
    return _Search(domain).run()


def shown(degree: Fraction | float) -> str:
    """Rounded down, so that it can be written as a level."""
    exact = degree if isinstance(degree, Fraction) else Fraction(repr(degree))
    return f"{int(exact * 10_000) / 10_000:g}"


class _Search:
    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._beliefs = Beliefs(domain)
        self._control = Control(domain.control)
        self._control_work = 2 * len(terms_of(domain.control))
        self._nodes: dict[tuple[Belief, Any], _Node] = {}
        self._unused = set(range(len(domain.actions)))
        self._has_pruned = self._has_met_aim = self._has_doubted = False

    def run(self) -> Tree:
        domain, depth = self._domain, 0
        bearable = 1 - domain.level if domain.level else _NONE
        found: list[Tree] = []
        try:
            root = self._node(self._beliefs.first, None, None, ())
            for depth in range(domain.depth + 1):
                found.append(self._best(root, depth))
                if found[-1].failure <= bearable:
                    break
        except OutOfWork:
            cure = 'Add "control" formulas or "needs", use fewer facts, or split the plan'
            if found and found[-1].failure < 1:
                cure += f". With depth = {depth - 1} it reaches {shown(1 - found[-1].failure)}"
            cause = f"the search is too large: it ran out at plans {depth} actions deep"
            raise PlanningError(f"{cause}. {cure}") from None
        plan = found[-1]
        if not plan.success or (domain.level and plan.failure > bearable):
            raise Unreachable(self._why_not(found), "level" if plan.success else "aim")
        if plan.size > MAX_SIZE:
            cause = (
                f"the plan has {plan.size} actions over its branches, and {MAX_SIZE} are allowed"
            )
            raise PlanningError(f'{cause}. Lower "level" or "depth", or split the plan')
        return plan

    def _why_not(self, found: list[Tree]) -> str:
        domain, plan = self._domain, found[-1]
        within = f"with at most {domain.depth} actions on a branch"
        if plan.success:
            word = "necessity" if domain.is_possibility else "probability"
            reasons = [
                f"{within}, the best {word} of success is {shown(1 - plan.failure)}, and the level"
                f' is {shown(domain.level or 0)}. Lower "level", or add an action'
            ]
        elif self._has_met_aim:
            reasons = [f"{within}, the aim can come true, but no branch ends knowing so"]
        else:
            reasons = [f"{within}, nothing makes the aim true"]
        if self._has_doubted:
            reasons.append('The aim is at times in doubt: observe it, or lower "certainty"')
        if self._unused and self._is_closed():
            names = ", ".join(domain.actions[i].name for i in sorted(self._unused))
            reasons.append(f'The "needs" of {names} are never sure to hold')
        if self._has_pruned:
            reasons.append('The "control" formulas cut some branches off')
        if not self._is_closed() or plan.failure < found[-2].failure:
            reasons.append('A greater "depth" may help')
        return ". ".join(reasons)

    def _is_closed(self) -> bool:
        return all(node.is_end or node.moves is not None for node in self._nodes.values())

    def _node(self, belief: Belief, debt: Any, action: int | None, report: Report) -> _Node:
        beliefs = self._beliefs

        def holds(atom: Any) -> bool:
            if atom[:2] == ["fact", "did"]:
                return bool(atom[2] == action)
            if atom[:2] == ["fact", "observed"]:
                facts = () if action is None else self._domain.actions[action].observes
                return tuple(atom[2:]) in zip(facts, report, strict=True)
            return beliefs.is_known(*beliefs.degrees(atom, belief))

        beliefs.spend(_BRANCH_WORK)
        if debt is not True:
            beliefs.spend(self._control_work + 10 * size_of(debt))
            debt = self._control.after(debt, holds)
        if (node := self._nodes.get((belief, debt))) is None:
            beliefs.spend(_BELIEF_WORK)
            against, in_favor = beliefs.degrees(self._domain.aim, belief)
            is_done = debt is not False and beliefs.is_known(against, in_favor)
            whole = max(against, in_favor) if self._domain.is_possibility else Fraction(1)
            # To stop while the aim is in any doubt is to fail by that much.
            end = Tree(against, in_favor) if is_done else Tree(whole, _NONE)
            node = _Node(belief, debt, {0: end}, debt is False or not end.failure)
            self._nodes[belief, debt] = node
            self._has_pruned |= debt is False
            self._has_met_aim |= bool(in_favor)
            self._has_doubted |= bool(in_favor and against and not is_done)
        return node

    def _expand(self, node: _Node) -> None:
        node.moves = []
        for action in range(len(self._domain.actions)):
            if self._beliefs.allows(action, node.belief):
                self._unused.discard(action)
                parts = [
                    (report, share, self._node(belief, node.debt, action, report))
                    for report, share, belief in self._beliefs.after(action, node.belief)
                ]
                if any(after is not node for _, _, after in parts):
                    node.moves.append((action, parts))

    def _best(self, node: _Node, depth: int) -> Tree:
        """Among equals it is the action that was written first."""
        if node.is_end or depth in node.best:
            return node.best[0 if node.is_end else depth]
        if node.moves is None:
            self._expand(node)
        best = node.best[0]
        for action, parts in node.moves or ():
            self._beliefs.spend(len(parts))
            trees = [self._best(after, depth - 1) for _, _, after in parts]
            if any(tree.success for tree in trees):
                tree = self._joined(action, parts, trees)
                if _rank(tree) < _rank(best):
                    best = tree
        node.best[depth] = best
        return best

    def _joined(
        self, action: int, parts: list[tuple[Report, Fraction, _Node]], trees: list[Tree]
    ) -> Tree:
        bits = sum(tree.effort.denominator.bit_length() for tree in trees)
        self._beliefs.spend(_BRANCH_WORK * (1 + len(trees)) + bits // _BITS_A_UNIT)
        branches = [(report, tree) for (report, _, _), tree in zip(parts, trees, strict=True)]
        size = 1 + sum(tree.size for tree in trees)
        if self._domain.is_possibility:
            failure, success = max(t.failure for t in trees), max(t.success for t in trees)
            return Tree(failure, success, size, action, branches, size)
        shared = [(share, tree) for (_, share, _), tree in zip(parts, trees, strict=True)]
        failure = sum((share * tree.failure for share, tree in shared), _NONE)
        effort = 1 + sum(share * tree.effort for share, tree in shared)
        return Tree(failure, 1 - failure, effort, action, branches, size)


def _rank(tree: Tree) -> tuple[Fraction, Fraction, Fraction | int]:
    return tree.failure, -tree.success, tree.effort
