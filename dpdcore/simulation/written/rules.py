"""Which values each kind of line may read."""

from dpdcore.estimators.model import term_name
from dpdcore.simulation.written.operations import DISTRIBUTIONS, WITH_DEGREES
from dpdcore.simulation.written.world import SIZES, Equation, WrittenWorld, inputs_of, mistake


def _kind_of(world: WrittenWorld, name: str) -> str:
    counters = {"i": "unit", "t": "period"}
    return world.variables[name].kind if name in world.variables else counters[name]


def _check_input(
    world: WrittenWorld, one: Equation, name: str, lag: int, constants: set[str]
) -> None:
    owner = world.variables.get(one.name) if one.kind != "truth" else None
    order = list(world.variables)
    if name in constants and not lag:
        return
    if one.kind == "truth":
        raise mistake(
            one.line,
            f"A true value is one number, and {name} is a variable. Use only numbers and "
            "parameters.",
        )
    if not owner:
        return
    if owner.kind == "unit" and (lag or _kind_of(world, name) != "unit"):
        raise mistake(
            one.line,
            f"{one.name} is drawn once for each unit, so it cannot use {term_name(name, lag)}, "
            "which changes over time. Remove the word unit, or use only parameters, i and other "
            "unit variables.",
        )
    if owner.kind == "period" and _kind_of(world, name) != "period":
        raise mistake(
            one.line,
            f"{one.name} is the same for all units, so it cannot use {name}, which differs between "
            "them. Remove the word period, or use only parameters, t and other period variables.",
        )
    if lag or name not in order or order.index(name) < order.index(one.name):
        return
    if name == one.name:
        raise mistake(one.line, f"{name} cannot depend on itself. For its lag, write L.{name}.")
    lagged = "" if owner.kind == "unit" else f", or use its lag L.{name}"
    raise mistake(
        one.line,
        f"{name} is used before line {world.variables[name].line} computes it. Move that line "
        f"up{lagged}.",
    )


def check_order(world: WrittenWorld) -> None:
    constants = {*world.parameters, *SIZES, *world.formulas}
    for one in sorted((*world.equations, *world.truths.values()), key=lambda one: one.line):
        for name, lag in sorted(one.inputs):
            _check_input(world, one, name, lag, constants)
        for draw in one.draws:
            if one.kind == "truth":
                raise mistake(one.line, "A true value is not random. Remove the draw.")
            if draw.op in WITH_DEGREES and (
                any(name not in constants or lag for name, lag in inputs_of(draw))
                or any(part.op in DISTRIBUTIONS for part in draw.args[0].walk())
            ):
                raise mistake(
                    one.line,
                    f"The degrees of freedom of {draw.op}() must be the same in every cell. Use a "
                    "number or a parameter.",
                )
