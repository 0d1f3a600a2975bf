"""What each keyword means. The command's help, the docstrings and docs/keywords.md read it."""

from dpdcore.bootstrap.settings import METHODS
from dpdcore.data.files.choices import SEPARATORS
from dpdcore.estimators.option_texts import OPTION_TEXTS
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.planning.design import PLANNING_ESTIMATORS
from dpdcore.simulation.dials import DIALS
from dpdcore.theory import FORMULAS

_PLANNING = " ".join(PLANNING_ESTIMATORS)
_COMMON = {
    "data": "Your data: a file, or in Python a DataFrame. Several are joined on the unit and the "
    "time.",
    "unit": "The column that names the unit. If it takes several columns, join them with +.",
    "time": "The column that holds the period. If it takes two columns, join them as in "
    "year+quarter.",
    "encoding": "The encoding of a text file, such as utf-8 or cp1252.",
    "separator": f"What separates the columns of a text file: {', '.join(SEPARATORS)} or any one "
    "character.",
    "decimal": "The decimal mark.",
    "sheet": "The sheet of a workbook, the file in a zip archive, or the data frame in an R file.",
    "header_row": "The number of the row with the column names, counted from 1. Give 0 if there "
    "is none.",
    "layout": "The shape of the table. It has a row for each unit and period (long), a column for "
    "each period (wide), or a column for each unit (units-across).",
    "series": "If several variables are stacked in one column, the column that holds their names.",
    "repeats": "If several rows have the same unit and period, whether they are different "
    "variables (series) or different units.",
    "date_order": "How to read a date such as 01/02/2024.",
    "periods": "Count the distinct times as consecutive waves, or take the year of each date.",
    "join": "When one file's units have value labels and another's are only numbers, whether to "
    "join them by the codes or by the labels.",
    "missing": "More codes for a missing value, such as -999.",
    "drop_aggregates": "Leave out units that are groups of other units, such as World or Euro "
    "area.",
    "derive": "Steps that make or change variables, or drop rows, in this order: 'z = x / w', "
    "'x = winsor(x, 0.01)', 'z = 0 if x < 0', 'drop if year < 1990'.",
    "labels": "What tables and figures call each variable, in place of the file's labels. On the "
    "command line, write each as NAME=TEXT.",
    "logs": "For each of these variables X, add its logarithm as log_X.",
    "differences": "For each of these variables X, add its first difference as d_X.",
    "units": "Keep only these units.",
    "drop_units": "Leave these units out.",
    "first_period": "The first period to use. Earlier periods are left out.",
    "last_period": "The last period to use. Later periods are left out.",
    "categorical": "For each of these variables X, add a dummy X_LEVEL for every level except the "
    "first.",
    "average": "Average the data over this many periods. For example, 5 turns years into "
    "five-year averages.",
    "suggest": "Choose sensible values for what you have not set: logs, time effects, the number "
    "of instruments, the estimators, and whether to leave out aggregates. Each choice is "
    "explained, and the output opens with the recommended estimate.",
    "target": "The quantity that you care about: alpha, a term such as w or L1.w, or 'long-run "
    "w'. The output then starts with the recommended estimate of it and its confidence interval.",
    "y": "The dependent variable.",
    "command": "A Stata command or a whole do-file, or R's pgmm, or pydynpd's string, in place of "
    "the model and its options.",
    "command_number": "Fit only this one of a script's estimation commands, counted from 1.",
    "x": "The regressors. Write w:0-1 for w and its first lag, and y:5 for the fifth lag of y. "
    "You can also write x*z, x^2, log(x), D.x and i.year.",
    "y_lags": "How many lags of y are regressors. With 0, the model has only the lags that you "
    "list in x.",
    "groups": "Instruments as xtabond2 states them, such as gmm(w, lag(1 3) collapse) or "
    "iv(k, eq(level)). They replace the usual ones of the variables they name.",
    "uninstrumented": "Regressors that get no instrument of their own.",
    "only_groups": "Use only the instruments in the groups, and none of the usual ones.",
    "where": "Use only the rows where this condition holds, like Stata's if. The other rows still "
    "supply lags.",
    "cluster": "The column by which the standard errors are clustered. By default it is the unit.",
    "small_sample": "Use Stata's small-sample corrections, and t and F tests. It is the option "
    "small of xtabond2.",
    "ar_tests": "The highest order of serial correlation to test.",
    "bootstrap_errors": "The number of draws for lsdvc's bootstrap standard errors. With 0, a "
    "formula is used instead.",
    "conventions": "Which program's rules to follow where programs differ, for example with a "
    "singular weight matrix.",
    "predetermined": "The regressors that respond to past shocks. You need not also list them in "
    "x.",
    "endogenous": "The regressors that respond to the current shock. You need not also list them "
    "in x.",
    "instruments": "External instruments, with their lags if any.",
    "time_effects": "Add a dummy for each period.",
    "estimators": f"The estimators to run, from: {' '.join(ESTIMATORS)}. Each may have options of "
    "its own, as in sys2:collapse or dif1:lags=2-3:fod.",
    "gmm_lags": "The lags that GMM uses as instruments. For example, n:2-4 means lags 2 to 4 of "
    "n, and w:1- means all lags of w from the first. By default they start at 2, or at 1 for a "
    "predetermined regressor.",
    **{name: text.help for name, text in OPTION_TEXTS.items()},
    "seed": "The seed of all random numbers. The same seed gives the same results.",
    "intervals": f"The methods for confidence intervals, from: {' '.join(METHODS)}.",
    "intervals_for": "The estimators that get these intervals. By default, all.",
    "level": "The confidence level.",
    "draws": "The number of bootstrap draws. A grid bootstrap makes this many at each α.",
    "points": "How many values of α a grid bootstrap starts with.",
    "scheme": "How bootstrap panels are drawn.",
    "variant": "The model that bootstrap panels come from.",
    "block_length": "The number of periods in one block of the block bootstrap. By default it is "
    "√T.",
    "report": "Write a self-contained HTML report to this file.",
    "excel": "Write a workbook to this file.",
    "stata": "Write the Stata commands and the prepared panel to this zip file.",
    "workers": "The number of worker processes. By default there is one for each processor core.",
    "scheduler": "Run on the Dask scheduler at this address.",
    "cache": "Use the disk cache, which never holds your data or your own estimator's results.",
    "on_progress": "A function that is called repeatedly with the share of the work that is done.",
    "alpha": "The persistence α. Give one value or several.",
    "n": "The number of units. Give one value or several.",
    "t": "The number of periods in which a unit is observed. Give one value or several.",
    "ratio": "The variance ratio var(η) / var(v). Give one value or several.",
    "start": "How the first value of each unit is drawn.",
    "start_shift": "For a start off the steady state, the first value as a multiple of the "
    "long-run mean.",
}
_BY_VERB = {
    "estimate": {
        "title": "The title that stands over this model's columns in a table for a paper.",
        "caption": "The caption of that table.",
        "rows": "The coefficients that the table shows, in this order. By default, all.",
        "omit_rows": "Rows that the table leaves out: coefficients, or rows such as const, "
        "persistence, 'long-run w', half-life, units, hansen or ar1.",
        "digits": "The number of decimals in the table. By default it is three, or as many as a "
        "row's standard errors need.",
        "combination": "Expressions in the coefficients, such as 'w / (1 - L1.n)', which also get "
        "rows in the table. They may use the words persistence, speed and half_life.",
        "horizon": "The last period of a response over time, also in the package.",
        "one_period": "Show the response to a rise that lasts for one period, instead of a "
        "permanent rise.",
        "word": "Write the table to this Word file.",
        "html": "Write the table to this HTML file.",
        "package": "Write the paper package to this zip file: the descriptive, correlation and "
        "results tables, the figures, a draft of the methods, and the code.",
        "save": "Save the choices and a fingerprint of the data to this file, to open again.",
        "save_data": "Put the data themselves into the saved file too.",
    },
    "describe": {
        "variables": "Columns, or terms such as L.x, log(x) and x*z. By default, all numeric "
        "columns.",
    },
    "diagnose": {
        "time_effects": "Add time effects to the model, and subtract each period's mean from the "
        "variables.",
        "lags": "The number of lagged differences in each unit's Dickey-Fuller regression.",
        "trend": "Give each unit a linear trend as well as an intercept.",
        "small": "Divide the error variances by their degrees of freedom, like the option dfcor "
        "of plm.",
    },
    "advise": {
        "target": "The quantity that you care about: alpha, a term such as w or L1.w, or "
        "'long-run w'. Naming one also adds collapsed and lag-limited GMM to the ranking.",
        "reps": "The number of simulated panels. By default it is 1,000, or fewer for a large "
        "panel.",
        "level": "The confidence level of the intervals whose coverage is compared.",
        "alpha_range": "The lowest and the highest α that other evidence allows. By default only "
        "the data decide.",
    },
    "simulate": {
        **{name: f"{dial.meaning} Give one value or several." for name, dial in DIALS.items()},
        "treat_x": "How GMM treats the regressor x. By default it gets the treatment that is "
        "correct in the simulated process.",
        "effects": "The distribution of the unit effects.",
        "shocks": "The distribution of the errors.",
        "time_effects": "Add a shock that is the same for all units in a period, and estimate "
        "with time dummies.",
        "tests": "Run the Hansen and AR tests in each replication.",
        "shared_draws": "Build every design from the same shocks, so that surfaces are smooth.",
        "reps": "The number of simulated panels for each design.",
        "parameter": "What to report on: alpha, gamma, or long-run for γ / (1 - α). With equations "
        "it is a term such as L1.y or x, or 'long-run x', and alpha means the first term.",
        "null": "The value that power tests, such as 0 for no effect. By default it is the true "
        "value minus 0.1.",
        "alpha": "The persistence α. Give one value or several. Equations have their own, unless "
        "you give it.",
        "ratio": "The variance ratio var(η) / var(v). Give one value or several. Equations have "
        "their own, unless you give it.",
        "equations": "A file with a world of your own, written as equations. In Python it may also "
        "be the text itself.",
        "process": "A world whose panels your own function draws, from own_process.",
        "set": "Values for the parameters of your own world, as in gamma=0,0.3. In Python it may "
        "also be a dict.",
        "save": "Save the study to this file, to open in the dashboard or in Python.",
        "replications": "Write every estimate to this file as CSV, for R's rsimsum.",
        "table": "Write the table for a paper to these files, which end in .docx, .tex, .xlsx, "
        ".html or .csv.",
        "measures": "The measures in that table, of which the figure shows the first. By default "
        "they are bias and rmse.",
        "table_parameters": "The parameters in that table. By default it is the one that is "
        "reported on.",
        "caption": "The caption of that table. By default it is one that states the design.",
        "digits": "Decimals in that table. By default it is three.",
        "mcse": "Put the Monte Carlo standard error under each number of that table.",
        "figure": "Write a figure to these files, which end in .pdf, .svg or .png.",
        "plot": "The kind of that figure. By default it is the first that suits the study.",
        "hold": "What that figure holds fixed, as in n=100 or estimator=within. In Python it may "
        "also be a dict.",
    },
    "plan": {
        "n": "The number of units.",
        "t": "The number of observed periods of a unit.",
        "alpha": "The persistence of the outcome: the coefficient of its first lag.",
        "effect": "The smallest effect that matters, in standard deviations of the error. It is "
        "that of the policy, or of one standard deviation of a continuous regressor.",
        "policy": "The regressor is a policy, which this share of the units adopt at random times.",
        "x_persistence": "The regressor is continuous, and has this persistence.",
        "x_feedback": "The correlation of a shock to that regressor with the last period's error, "
        "which makes it predetermined.",
        "x_endogeneity": "The correlation of a shock to that regressor with the same period's "
        "error, which makes it endogenous.",
        "ratio": "The variance of the unit effects over that of the error. By default it is 1.",
        "y": "The outcome in your own panel, from which all that you do not state is taken.",
        "x": "The regressors in that panel. The study is about the first of them.",
        "coefficient": "The smallest effect that matters as a coefficient of that regressor, in "
        "the units of your data.",
        "estimators": "Any estimators, in the order that you prefer. By default it is "
        f"{_PLANNING}.",
        "level": "The confidence level. The test of no effect is two-sided, at 1 minus this level.",
        "power": "The power that you want.",
        "reps": "The number of replications. By default it is 2,000, or fewer for a large panel.",
        "figure": "Write the figure of power over N and T to these files: .pdf, .svg or .png.",
    },
    "course": {
        "folder": "Where to write the pages. They replace an earlier course, but no other file.",
        "lessons": "The names or numbers of the lessons, in your order. By default, all.",
        "seed": "Another seed gives your class other simulated panels, and so other answers.",
        "answer_key": "Write the answers to this HTML file, which must be outside the folder.",
        "worked_answers": "Show a worked answer under each exercise.",
        "playgrounds": "Add the three pages of figures to play with.",
    },
    "theory": {
        "show": "Which table to show: the biases, Hayakawa's decomposition of the bias of system "
        "GMM, the Kantorovich bounds, or the asymptotic variances.",
        "formulas": f"The formulas to evaluate, from: {' '.join(FORMULAS)}. By default, all.",
        "names": "The same as formulas.",
        "h": "The weight matrix of one-step GMM. Hayakawa uses 1.",
        "constant": "Include a constant in the level equations. Hayakawa does not.",
        "burn_in": "The number of periods that the burn-in start discards.",
    },
    "replicate": {
        "paper": "The paper whose tables are recomputed.",
        "table": "The number of the table in the paper. By default, all.",
        "reps": "The number of replications. By default it is the paper's own number.",
        "quick": "Use few replications, for a quick first look.",
        "reading": "Run only the design as the paper describes it, or only the design that its "
        "numbers imply. By default, both are run.",
        "unprinted": "Add the designs that the paper does not print.",
    },
}
# What the flag --no-NAME does, for each keyword that is on by default.
TURNED_OFF = {
    "constant": "Leave the constant out of pooled OLS, level GMM and system GMM.",
    "tests": "Skip the Hansen and AR tests, which makes GMM faster.",
    "cache": "Neither read nor write the cache on the disk.",
    "worked_answers": "Leave out the worked answer under each exercise.",
    "playgrounds": "Leave out the three pages of figures to play with.",
}


def meanings(verb: str) -> dict[str, str]:
    return _COMMON | _BY_VERB.get(verb, {})
