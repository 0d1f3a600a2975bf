"""What each keyword means. The command's help, the verbs' docstrings and docs/api.md read it."""

from dpdcore.bootstrap.settings import METHODS
from dpdcore.data.files.choices import SEPARATORS
from dpdcore.estimators.option_texts import OPTION_TEXTS
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.planning.design import PLANNING_ESTIMATORS
from dpdcore.simulation.dials import DIALS
from dpdcore.theory import FORMULAS

_PLANNING = " ".join(PLANNING_ESTIMATORS)
_COMMON = {
    "data": "A DataFrame, a path, or a list of them to join on unit and time.",
    "unit": "The column that names the unit; join several with +.",
    "time": "The column that holds the period; year+quarter joins two.",
    "encoding": "Text encoding, such as utf-8 or cp1252.",
    "separator": f"{', '.join(SEPARATORS)} or any one character.",
    "decimal": "The decimal mark.",
    "sheet": "The sheet of a workbook, the file in a zip archive, or the data frame in an R file.",
    "header_row": "The row with the column names, from 1; 0 if there is none.",
    "layout": "A row per unit and period, a column per period, or a column per unit.",
    "series": "The column that names stacked series.",
    "repeats": "What rows that share a unit and a period are.",
    "date_order": "How to read a date such as 01/02/2024.",
    "periods": "Count the distinct times as consecutive waves, or take the year of each date.",
    "join": "What matches a file whose units have value labels to one that has only numbers.",
    "missing": "More codes for a missing value, such as -999.",
    "drop_aggregates": "Leave out World, Euro area and the like.",
    "derive": "Steps that make or change variables, or drop rows, in this order: 'z = x / w', "
    "'x = winsor(x, 0.01)', 'z = 0 if x < 0', 'drop if year < 1990'.",
    "labels": "What tables and figures call each variable, in place of the file's labels. On the "
    "command line, write each as NAME=TEXT.",
    "logs": "For each X, add log_X.",
    "differences": "For each X, add d_X, the change from the period before.",
    "units": "Keep only these units.",
    "drop_units": "Leave these units out.",
    "first_period": "Leave earlier periods out.",
    "last_period": "Leave later periods out.",
    "categorical": "For each X, add a dummy X_LEVEL for every level but the first.",
    "average": "Replace the periods by means over this many, as in five-year averages.",
    "suggest": "Fill in what is not set with a sensible start: logs, time effects, fewer "
    "instruments, estimators that suit the panel, and no aggregates. Each choice is explained, "
    "and the output opens with the recommended estimate.",
    "target": "The quantity that you care about: alpha, a term such as w or L1.w, or 'long-run w'. "
    "The output opens with its recommended estimate and interval, whose estimator is added.",
    "y": "The dependent variable.",
    "command": "A Stata command or a whole do-file, or R's pgmm, or pydynpd's string, in place of "
    "the model and its options.",
    "command_number": "Fit only this one of a script's estimation commands, counted from 1.",
    "x": "Regressors, with their lags if any: w:0-1 k. Also x*z, x^2, log(x), D.x, i.year, y:5.",
    "y_lags": "Lags of y among the regressors; 0 for none, or for only those in x.",
    "groups": "Instruments as xtabond2 states them, such as gmm(w, lag(1 3) collapse) or "
    "iv(k, eq(level)). They replace the usual ones of the variables they name.",
    "uninstrumented": "Regressors that get no instrument of their own.",
    "only_groups": "No variable has instruments but those in the groups.",
    "where": "Use only the equations where this holds, as Stata's if: earlier rows stay as lags.",
    "cluster": "The column to cluster the errors by; otherwise the unit.",
    "small_sample": "Stata's small-sample factors, with t and F: xtabond2's small.",
    "ar_tests": "The highest order of serial correlation to test.",
    "bootstrap_errors": "Draws for lsdvc's parametric bootstrap errors; 0 for analytic ones.",
    "conventions": "Whose rules to follow where programs differ, as for a singular weight.",
    "predetermined": "Regressors that respond to past shocks; added to x if not there.",
    "endogenous": "Regressors that respond to current shocks; added to x if not there.",
    "instruments": "External instruments, with their lags if any.",
    "time_effects": "Add a dummy for each period.",
    "estimators": f"Among {' '.join(ESTIMATORS)}. Each may have options of its own, as in "
    "sys2:collapse or dif1:lags=2-3:fod.",
    "gmm_lags": "Instrument lags, as in n:2-4 w:1-; otherwise from 2, or from 1 if predetermined.",
    **{name: text.help for name, text in OPTION_TEXTS.items()},
    "seed": "Seed of all random numbers.",
    "intervals": f"Among {' '.join(METHODS)}.",
    "intervals_for": "The estimators that get these intervals; otherwise all.",
    "level": "Confidence level.",
    "draws": "Bootstrap panels, at each α for a grid.",
    "points": "Values of α in the first grid.",
    "scheme": "How bootstrap panels are drawn.",
    "variant": "The model that bootstrap panels come from.",
    "block_length": "Periods in a block of the block scheme; otherwise √T.",
    "report": "Write a self-contained HTML report to this file.",
    "excel": "Write a workbook to this file.",
    "stata": "Write the Stata commands and the prepared panel to this zip file.",
    "workers": "Worker processes; otherwise one a core.",
    "scheduler": "Run on the Dask scheduler at this address.",
    "cache": "Use the disk cache, which never holds your data or your own estimator's results.",
    "on_progress": "Called now and then with the share of the work that is done.",
    "alpha": "Persistence: one value or several.",
    "n": "Units: one value or several.",
    "t": "Observed periods of a unit: one value or several.",
    "ratio": "var(η) / var(v): one value or several.",
    "start": "How the first value arises.",
    "start_shift": "Off the steady state, the first value as a multiple of the long-run mean.",
}
_BY_VERB = {
    "estimate": {
        "title": "The title that stands over this model's columns in a table for a paper.",
        "caption": "The caption of that table.",
        "rows": "The coefficients that the table shows, in this order; otherwise all.",
        "omit_rows": "Rows that the table leaves out: coefficients, or rows such as const, "
        "persistence, 'long-run w', half-life, units, hansen or ar1.",
        "digits": "Decimals in the table; otherwise three, or as many as a row's errors need.",
        "combination": "Expressions in the coefficients, such as 'w / (1 - L1.n)', which also get "
        "rows in the table. They may use the words persistence, speed and half_life.",
        "horizon": "The last period of a response over time, also in the package.",
        "one_period": "The rise behind a response lasts for one period only.",
        "word": "Write the table to this Word file.",
        "html": "Write the table to this HTML file.",
        "package": "Write the paper package to this zip file: the descriptive, correlation and "
        "results tables, the figures, a draft of the methods, and the code.",
        "save": "Save the choices and a fingerprint of the data to this file, to open again.",
        "save_data": "Put the data themselves into the saved file too.",
    },
    "describe": {
        "variables": "Columns, or terms such as L.x, log(x) and x*z; otherwise all "
        "numeric columns.",
    },
    "diagnose": {
        "time_effects": "Add them to the model, and take each period's mean from the variables.",
        "lags": "Lagged changes in each unit's Dickey-Fuller regression.",
        "trend": "Give each unit a linear trend beside its intercept.",
        "small": "Divide the error variances by the degrees of freedom: plm's dfcor.",
    },
    "advise": {
        "target": "The quantity that you care about: alpha, a term such as w or L1.w, or "
        "'long-run w'. Naming one also adds collapsed and lag-limited GMM to the ranking.",
        "reps": "Twins; otherwise 1,000, or fewer for a large panel.",
        "level": "The level of the intervals whose coverage counts.",
        "alpha_range": "What you know of α from other evidence; otherwise the data alone decide.",
    },
    "simulate": {
        **{name: f"{dial.meaning} One value or several." for name, dial in DIALS.items()},
        "treat_x": "How estimators instrument x; otherwise as x_endogeneity and x_feedback imply.",
        "effects": "Distribution of the unit effects.",
        "shocks": "Distribution of the errors.",
        "time_effects": "Common shocks, and dummies for them.",
        "tests": "Hansen's and the AR tests in each replication, which slow GMM.",
        "shared_draws": "Build every design from the same shocks, so that surfaces are smooth.",
        "reps": "Replications.",
        "parameter": "What to report on: alpha, gamma, or long-run for γ / (1 - α). With equations "
        "it is a term such as L1.y or x, or 'long-run x', and alpha means the first term.",
        "null": "The value that power tests, such as 0 for no effect; otherwise the true value "
        "minus 0.1.",
        "alpha": "Persistence: one value or several. Equations have their own, unless you give it.",
        "ratio": "var(η) / var(v): one value or several. Equations have their own, unless you "
        "give it.",
        "equations": "A file with a world of your own, written as equations. In Python it may also "
        "be the text itself.",
        "process": "A world whose panels your own function draws, from own_process.",
        "set": "Values for the parameters of your own world, as in gamma=0,0.3. In Python it may "
        "also be a dict.",
        "save": "Save the study to this file, to open in the dashboard or in Python.",
        "replications": "Write every estimate to this file as CSV, for R's rsimsum.",
        "table": "Write the table for a paper to these files, which end in .docx, .tex, .xlsx, "
        ".html or .csv.",
        "measures": "The measures in that table; otherwise bias and rmse. The figure shows the "
        "first.",
        "table_parameters": "The parameters in that table; otherwise the one that is reported on.",
        "caption": "The caption of that table; otherwise one that states the design.",
        "digits": "Decimals in that table; otherwise three.",
        "mcse": "Put the Monte Carlo standard error under each number of that table.",
        "figure": "Write a figure to these files, which end in .pdf, .svg or .png.",
        "plot": "The kind of that figure; otherwise the first that suits the study.",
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
        "ratio": "The variance of the unit effects over that of the error; otherwise 1.",
        "y": "The outcome in your own panel, from which all that you do not state is taken.",
        "x": "The regressors in that panel. The study is about the first of them.",
        "coefficient": "The smallest effect that matters as a coefficient of that regressor, in "
        "the units of your data.",
        "estimators": f"Any estimators, in the order that you prefer; otherwise {_PLANNING}.",
        "level": "Confidence level. The test of no effect is two-sided, at 1 minus this level.",
        "power": "The power that you want.",
        "reps": "Replications; otherwise 2,000, or fewer for a large panel.",
        "figure": "Write the figure of power over N and T to these files: .pdf, .svg or .png.",
    },
    "course": {
        "folder": "Where to write the pages. They replace an earlier course, but no other file.",
        "lessons": "The names or numbers of the lessons, in your order; otherwise all.",
        "seed": "Another seed gives your class other simulated panels, and so other answers.",
        "answer_key": "Write the answers to this HTML file, which must be outside the folder.",
        "worked_answers": "Show a worked answer under each exercise.",
        "playgrounds": "Add the three pages of figures to play with.",
    },
    "theory": {
        "show": "The biases, Hayakawa's γ and split of system GMM's bias, the Kantorovich bounds, "
        "or the limiting variances.",
        "formulas": f"Among {' '.join(FORMULAS)}; otherwise all.",
        "names": "The same as formulas.",
        "h": "The one-step weight; Hayakawa's is 1.",
        "constant": "A constant in level equations; Hayakawa has none.",
        "burn_in": "Periods that the burn-in start discards.",
    },
    "replicate": {
        "paper": "The paper whose tables are recomputed.",
        "table": "One table, by the paper's number; otherwise all.",
        "reps": "Replications; otherwise the paper's own number.",
        "quick": "Few replications, for a first view.",
        "reading": "Only this reading of the paper; otherwise both.",
        "unprinted": "Add the designs that the paper does not print.",
    },
}


def meanings(verb: str) -> dict[str, str]:
    return _COMMON | _BY_VERB.get(verb, {})
