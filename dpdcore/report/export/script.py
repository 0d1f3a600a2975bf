"""The Python script that repeats an analysis."""

from dpdcore.analysis.keywords import keywords_for
from dpdcore.analysis.stages import Specification


def python_script(specification: Specification) -> str:
    """A user's text appears only through `repr`, so it can never be code."""
    lines = ["import sys", "", "from dpdcore import estimate"]
    if specification.example:
        lines[-1] += ", example"
        data = f"example({specification.example!r}).path,"
    else:
        data = (
            f"{list(specification.files)!r}," if specification.files else "data,  # your DataFrame"
        )
    arguments = [
        data,
        *(f"{name}={value!r}," for name, value in keywords_for(specification).items()),
    ]
    lines += ["", "result = estimate(", *(f"    {argument}" for argument in arguments), ")"]
    lines += [
        'if hasattr(sys.stdout, "reconfigure"):  # Windows\'s code pages lack Greek letters',
        '    sys.stdout.reconfigure(encoding="utf-8")',
    ]
    return "\n".join([*lines, "print(result)  # result.tidy() is a DataFrame", ""])
