"""The functions of the expression language, as a user is told of them."""

from dpdcore.data.expressions.text_functions import TEXT_FUNCTIONS
from dpdcore.data.expressions.tree import Node
from dpdcore.errors import SpecificationError

# An example and its meaning. A name may have several examples, and the first is its plainest.
FUNCTIONS: tuple[tuple[str, str], ...] = (
    ("log(x)", "The natural logarithm of x, which is missing where x is not positive."),
    ("log10(x)", "The logarithm of x to the base 10."),
    ("log1p(x)", "The natural logarithm of 1 + x."),
    ("asinh(x)", "The inverse hyperbolic sine, which is like a logarithm but allows any value."),
    ("exp(x)", "The exponential of x."),
    ("sqrt(x)", "The square root of x."),
    ("abs(x)", "The absolute value of x."),
    ("floor(x)", "The value of x, rounded down to a whole number."),
    ("ceil(x)", "The value of x, rounded up to a whole number."),
    ("trunc(x)", "The value of x without its decimals."),
    ("sign(x)", "It is -1 where x is negative, 0 where x is zero, and 1 where x is positive."),
    ("mod(x, 5)", "The remainder when x is divided by 5."),
    ("min(a, b)", "The smallest of two or more values in the same row."),
    ("max(a, b)", "The largest of two or more values in the same row."),
    ("growth(x)", "The growth rate of x since the period before, where 0.02 means 2%."),
    ("cond(x > 0, a, b)", "The value a where the condition holds, and b where it does not."),
    ("missing(x)", "It is 1 where x is missing, and 0 elsewhere."),
    ("inlist(x, 1, 2, 3)", "It is 1 where x equals one of the listed values, and 0 elsewhere."),
    ("inrange(x, 1, 3)", "It is 1 where x is from 1 to 3, and 0 elsewhere."),
    ("recode(x, 1, 10, 2, 20)", "The value 1 becomes 10, 2 becomes 20, and other values stay."),
    (
        'recode(country, "Chad", "Africa", "Other")',
        "Text is recoded in the same way. If one value is left after the pairs, it replaces all "
        "other values.",
    ),
    ("winsor(x, 0.01)", "The lowest 1% and the highest 1% of x are set to those percentiles."),
    ("winsor(x, 0, 0.05, year)", "Only the highest 5% are winsorised, separately in each year."),
    ("trim(x, 0.01)", "It is like winsor, but the extreme values become missing."),
    ("center(x)", "The value of x minus its mean."),
    ("center(x, firm)", "The value of x minus its mean in the same firm."),
    ("standardize(x)", "The value of x minus its mean, divided by its standard deviation."),
    ("xtile(x, 4)", "The quartile that x lies in, from 1 for the lowest values to 4."),
    ("mean(x, sector, year)", "The mean of x over the rows with the same sector and year."),
    ("median(x, year)", "The median of x in each year."),
    ("quantile(x, 0.9, year)", "The 90th percentile of x in each year."),
    ("sd(x, firm)", "The standard deviation of x in each firm."),
    ("sum(x, year)", "The total of x in each year."),
    ("count(x, firm)", "The number of rows of each firm in which x is not missing."),
    ("group_min(x, firm)", "The smallest value of x in each firm."),
    ("group_max(x, firm)", "The largest value of x in each firm."),
    ("group(sector, year)", "A number from 1 for each combination of sector and year."),
    ("row_number(firm)", "The position of the row among the firm's rows, in their present order."),
    ("row_count(firm)", "The number of rows of the firm."),
    ("in_row(x, 1, firm)", "The value of x in the firm's first row."),
    ("running_sum(x, firm)", "The total of x over the firm's rows, up to and including this one."),
    (
        "as_stata(x > 0)",
        "The value that Stata would give. Stata treats a missing value as larger than any number.",
    ),
    ("substr(country, 1, 2)", "The 2 characters of the text that start at position 1."),
    ('subinstr(country, "a", "b", .)', 'The text with "b" in place of every "a".'),
    ('concat(country, "!")', "The first text, followed by the second."),
    ("lower(country)", "The text in lower-case letters."),
    ("upper(country)", "The text in capital letters."),
    ("strtrim(country)", "The text without the spaces at its two ends."),
    ("strlen(country)", "The number of characters of the text."),
    ('strpos(country, "a")', 'The position of the first "a" in the text, or 0 if it has none.'),
    ('strmatch(country, "C*")', "It is 1 where the text matches the pattern, and 0 elsewhere."),
    ("string(x)", "The number x as text."),
    ('real("1.5")', "The text converted to a number, or missing if the text is not a number."),
)
EXAMPLES = {example.partition("(")[0]: example for example, _ in reversed(FUNCTIONS)}
# One value for each group of rows.
STATISTICS = ("mean", "median", "quantile", "sd", "sum", "count", "group_min", "group_max")
# These take any number of groups after their other values.
BY_GROUP = (*STATISTICS, "winsor", "trim", "center", "standardize", "xtile")
# These depend on the order of the rows. The count is of their values before the groups.
IN_ORDER = {"row_number": 0, "row_count": 0, "running_sum": 1, "in_row": 2}
ONLY_IN_STEPS = (*BY_GROUP, *IN_ORDER, *TEXT_FUNCTIONS, "recode", "group")
# Each gives 1 or 0.
LOGICAL = (
    *("==", "!=", "<", "<=", ">", ">=", "&", "|", "!"),
    *("missing", "inlist", "inrange"),
)
# A small change in one row's values either does not move these, or makes them jump.
STEPWISE = (
    *(*LOGICAL, "floor", "ceil", "trunc", "sign", "mod", "recode", "xtile", "group", "as_stata"),
    *(*STATISTICS, *IN_ORDER, *TEXT_FUNCTIONS),
)


def misused(node: Node, fault: str) -> SpecificationError:
    """The error for a call with the wrong values in its brackets."""
    return SpecificationError(f"{node} {fault}. An example is {EXAMPLES[node.op]}.")
