"""What each of Stata's commands is to us. A command that is on no list stops the reading."""

import re
from collections.abc import Callable, Iterable

from dpdcore.analysis.commands.stata import PROGRAMS as PROGRAMS_WE_HAVE
from dpdcore.analysis.commands.stata_syntax import stands_for
from dpdcore.analysis.scripts.stata import egen, recoding, summaries, variables
from dpdcore.analysis.scripts.stata.expressions import Scope
from dpdcore.messages import Message, named
from dpdcore.wording import words_in

PREPARING: dict[str, Callable[[str, Scope], None]] = {
    "g:enerate": variables.generate,
    "clonevar": variables.generate,
    "replace": variables.replace,
    "drop": variables.drop,
    "keep": variables.keep,
    "ren:ame": variables.rename,
    "order": variables.order,
    "egen": egen.egen,
    "recode": recoding.recode,
    "mvdecode": recoding.mvdecode,
    "mvencode": recoding.mvencode,
    "destring": recoding.destring,
    "en:code": recoding.encode,
    "xtile": recoding.xtile,
    "winsor2": recoding.winsor2,
}
AFTER_BY = (variables.generate, variables.replace, variables.drop, variables.keep, egen.egen)
SUMMARIES: dict[str, Callable[[str, Scope], summaries.Results]] = {
    "su:mmarize": summaries.summarize,
    "cou:nt": summaries.count,
    "_pctile": summaries.percentiles,
    "levelsof": summaries.levelsof,
    "ds": summaries.names,
}
# They leave the data and r() as they are.
SETTINGS = words_in(
    "di:splay cls log cmdlog cd pwd ssc net which vers:ion format note:s compress timer mat:rix "
    "h:elp pause more adopath sysdir about numlabel return ereturn"
)
# They show, test or store something, and leave the data as they are unless they have generate().
SHOWING = words_in(
    "d:escribe l:ist br:owse codebook ins:pect lookfor isid assert misstable mdesc unique "
    "distinct duplicates ta:bulate tab1 tab2 table tabstat fre xtdes:cribe xtsum xttab xttrans "
    "cor:relate pwcorr pwcorr_a spearman ktau centile ci ttest ttable2 ttable3 ranksum sktest "
    "swilk oneway sum2docx corr2docx reg2docx logout gr:aph tw:oway sc:atter line hist:ogram "
    "kdensity qnorm xtline tsline coefplot marginsplot binscatter rvfplot avplot esttab estout "
    "estadd estpost etable outreg outreg2 putexcel putdocx sa:ve saveold export outsheet "
    "xtunitroot xtcointtest xtfisher xtcips pescadf multipurt dfuller xtcd xtcd2 xtcsd xtcdf "
    "xtwest xthst xtserial xttest0 xttest2 xttest3 hausman xtoverid vif collin hettest imtest "
    "ovtest edit mvtest pwmean robvar sdtest xtqptest xthrtest"
)
AFTER_A_FIT = words_in("estat test testparm testnl lincom nlcom margins abar underid")
# Only the variable that they name is unknown after them.
MAKING = words_in("predict predictnl dec:ode ipolate winsor tostring pctile tssmooth")
# The data after them are unknown, until they are restored or loaded again.
RESHAPING = words_in(
    "mer:ge app:end joinby cross reshape collapse contract expand fillin tsfill tsappend stack "
    "xpose sample bsample statsby rolling xtbalance recast"
)
PROGRAMS = words_in("pr:ogram do ru:n include mata python java inp:ut")
SYSTEM = words_in("sh:ell ! winexec xshell erase rm copy mkdir rmdir file unzipfile zipfile")

_OTHER_ESTIMATORS = re.compile(
    r"xtdpd\w+|(xt)?ivreg\w*|(xt|me)?[om]?(logit|probit|tobit|poisson|nbreg|gls|glm|mixed)"
    r"|(reg|ppml)hdfe|[ar]reg|(xt|s|mm|bs)?qreg|(xt)?didregress|csdid|logistic|heckman|gmm|nl"
    r"|newey|prais|sureg|reg3|sem|sgmediation|pvar|var|vec|ardl|pca|factor|fmols|sfpanel|xsmle|spxtregress"
    r"|xt(bcfe|seqreg|pmg|scc|pcse|regar|hreg|henreg|htaylor|fmb|gee|rc|var|cointreg|dolshm|cce)"
)
_NEAREST = {
    **dict.fromkeys(("reghdfe", "areg", "xtscc"), "within"),
    **{
        "xtpmg": "mg",
        "xtbcfe": "bootstrap-fe",
        "xtdpdqml": "fdml",
        "xtdpdml": "cml",
        "xtcce": "cce-mg",
    },
}


def among(word: str, spellings: Iterable[str]) -> str | None:
    """The spelling that a word stands for."""
    return next((spelling for spelling in spellings if stands_for(word, spelling)), None)


def is_other_estimator(word: str) -> bool:
    return bool(_OTHER_ESTIMATORS.fullmatch(word)) and not among(word, PROGRAMS_WE_HAVE)


def not_offered(program: str) -> str:
    if program not in _NEAREST:
        return f"The estimation command {program} is not supported."
    text = "The estimation command {program} is not supported. Our nearest estimator is {nearest}."
    return Message(text, program=program, nearest=named(_NEAREST[program]))


def why_refused(word: str) -> str:
    if among(word, RESHAPING):
        return (
            f"{word} is not supported. Run the script in Stata up to and including this line, save "
            "the data, and open that file with the lines that follow."
        )
    if among(word, PROGRAMS):
        return f"'{word}' runs other code, which is never done here. Write out the lines it needs."
    if among(word, SYSTEM):
        return (
            f"'{word}' acts on the computer's files or programs, which is never done here. Remove "
            "the line."
        )
    return (
        f"'{word[:40]}' is not a command that we recognise, and it may change the data. If the "
        "line continues the line before, end that one with ///. If it changes nothing, remove it."
    )
