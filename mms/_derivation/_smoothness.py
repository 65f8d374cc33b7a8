"""Check that the fields and sources of a PDE are smooth on its domain."""

from collections.abc import Collection

import numpy as np

from mms._derivation._evaluation import Evaluator
from mms._derivation._system import GROUPS
from mms._symbolic._axis import OFF_AXIS
from mms._symbolic._requirements import Condition, Enclosure, Requirement, check_box
from mms._validation import InputError

OUTSIDE_DOMAIN = ". If that point is outside your domain, give domain"


class Smoothness:
    """The checks of one solution. A requirement that has passed is not checked again."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._system = evaluator.system
        self._box = evaluator.box
        self._passed: set[Requirement] = set()

    def check(self, conditions: Collection[Condition] = tuple(Condition)) -> None:
        """Refuse the first requirement with one of these conditions that fails somewhere in the domain."""
        # Most hold by bounds on the whole box, which they can share.
        whole = Enclosure(self._system.program, self._box[:, :1].T, np.ptp(self._box, axis=1))
        for requirement in self._system.requirements:
            if requirement.condition in conditions and requirement not in self._passed:
                if not whole.meets(requirement).all():
                    self._search(requirement)
                self._passed.add(requirement)

    def rough_fields(self, conditions: Collection[Condition]) -> tuple[str, ...]:
        """The fields whose gradient would break one of these conditions."""
        system = self._system
        kinks = system.interpreter.kinks
        rough = []
        for name, key in system.keys_in("fields").items():
            values = list(system.outputs[key].flat)
            try:
                for requirement in kinks.requirements(values, system.space.coordinates, key, "its gradient"):
                    if requirement.condition in conditions:
                        self._search(requirement)
            except InputError:
                rough.append(name)
        return tuple(rough)

    def _search(self, requirement: Requirement) -> None:
        program = self._system.program
        box = self._box.copy()
        if self._system.space.curved:
            box[0, 0] = max(box[0, 0], OFF_AXIS * box[0, 1])
        behind = program.symbols_behind([requirement.value])
        varies = np.array([variable in behind for variable in program.variables])
        try:
            check_box(program, requirement, np.where(varies[:, None], box, box[:, :1]))
        except InputError:
            # A radial operator that is written out in x divides by x, as the built-in ones do by r.
            if box[0, 0] != 0 or not self._holds_in_the_limit(requirement):
                raise

    def _holds_in_the_limit(self, requirement: Requirement) -> bool:
        axis = self._evaluator.axis
        return axis is not None and axis.excuses(requirement) and not self._evaluator.poles(*GROUPS)
