"""Studies that would run, but cannot mean what they say. A study that a cube holds is spared these checks."""

from sweep.errors import InputError
from sweep.formula.graph import Node, ordered
from sweep.formula.operations import COMPARISONS
from sweep.study.model import Study

_LIKE_A_PROBABILITY = 0.1  # as a beta, this is a pf of 0.46, which nobody designs for


def refuse_slips(study: Study) -> None:
    targets = {"analysis.target_beta": study.analysis.target_beta}
    if (spec := study.calibration) is not None:
        if _is_check(spec.rule):
            raise InputError(
                f"this is a check, true or false, and sizes nothing. Write the {spec.design} that the check "
                'requires, as in rule = "gamma_load * load * gamma_m".',
                key="calibration.rule",
            )
        if isinstance(spec.target_beta, Node):
            targets["calibration.target_beta"] = spec.target_beta
        elif not isinstance(spec.target_beta, str):
            targets |= {f"calibration.target_beta.{name}": node for name, node in spec.target_beta.items()}
    for key, node in targets.items():
        written = "target_beta" in study.document.get(key.split(".")[0], {})
        if written and node is not None and node.op == "constant" and 0 < node.value <= _LIKE_A_PROBABILITY:
            raise InputError(
                f"{node.value:g} looks like a probability. Write target_pf = {node.value:g}.", key=key
            )


def _is_check(node: Node) -> bool:
    """Whether a graph can only be true, false or undefined."""
    truths: set[Node] = set()
    for part in ordered([node]):
        constant = part.op == "constant" and (part.value in (0, 1) or part.value != part.value)
        chosen = part.op in ("where", "require") and truths.issuperset(part.args[1:])
        if constant or chosen or part.op in COMPARISONS:
            truths.add(part)
    return node in truths
