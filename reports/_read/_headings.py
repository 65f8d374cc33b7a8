"""What a heading says about its column."""

import re
from enum import Enum, auto
from functools import lru_cache


class Meaning(Enum):
    SPACING = auto()
    PER_SIDE = auto()
    N = auto()  # Cells per side in some tables, all cells in others.
    CELLS = auto()
    UNKNOWNS = auto()
    LEVEL = auto()
    INDEX = auto()
    ERROR = auto()
    RATE = auto()
    LOGARITHM = auto()
    COST = auto()
    DIAGNOSTIC = auto()
    """Such as a residual or a computed value, which is an error only where the table has no other."""
    LABEL = auto()
    UNKNOWN = auto()


SIZES = (Meaning.SPACING, Meaning.PER_SIDE, Meaning.N, Meaning.CELLS, Meaning.UNKNOWNS, Meaning.LEVEL)

_RATE = r"(rates?|orders?|ord|eoc|ooc|roc|ooa|noc|ratios?|slopes?|reduction|red|factor|cvg|conv|convergence)"
_ERROR = r"(\w*err(ors?|eurs?|ore)?|err\w*|\w*fehler)"
_NORM = r"((semi)?norm|[lh] ?(\d|inf|div|curl)\w*|rmse?|mae|mse)"
_COST = (
    r"(\w*time|timing|seconds|secs?|cpu|wall|elapsed|\w*iterations?|n?iters?|its|memory|mem|nnz|cfl|cond"
    r"|condition|speedup|\w?flops?|throughput|bandwidth|efficiency|[kmg]i?b|bytes|ranks|n?procs|threads"
    r"|stencil (size|width|points)|^stencil$|cost|tol|tolerance|effectivity|gci)"
)
_ORDINAL = r"(element|polynomial|first|second|third|fourth|high|low|\d(st|nd|rd|th))"
_NUMBER_OF = r"(n|nb|nr|no|num|number)?(of)?(active|total|global|mesh|grid)?"
_STEP = r"(d|δ|delta)([xyztτ]|tau)|(time|t)?step(size|length)|timestep"
_SPACING = r"(time ?step|spacing|(mesh|grid|step) (size|width))"
_DEGREE = r"(poly(nomial)?|fe|element)?deg(ree)?[pkn]?|poly(nomial)?order[pkn]?|[pkq]"

LOGARITHM = re.compile(
    r"(^(- ?)?|[(\[](?=\w+[)\]]$))(log_?(?P<base>10|2)|(log|lg|(?P<ln>ln))(?![a-z]))( of\b|[)\]]$)?", re.I
)
"""What makes a logarithm of a name, as in `log10(error)`, `-ln e` and `error (log2)`."""

# Patterns for the heading with its signs.
_SIGNED = (
    (Meaning.LOGARITHM, rf"^(?!.*\b{_RATE}\b).*?{LOGARITHM.pattern}"),
    (Meaning.PER_SIDE, r"^(1 ?/ ?(h|d[xt]|δ ?[xt])|h\^\(?-1\)?)$"),
    (Meaning.SPACING, r"^(1 ?/ ?n|h ?/ ?(h_?0|l)|h ?=.*/.*[a-z].*)$"),
    (Meaning.INDEX, "^#$"),
    (Meaning.ERROR, rf"^(?!.*\b{_RATE}\b).*(‖|\|.*\|)"),
    # Per second or per norm, an error is still an error: in m/s, or relative.
    (Meaning.DIAGNOSTIC, r"/ ?(h|h\^.*|dofs?)$|^(?!.*(err|l_?\d.*/|linf|norm|rms)).*/ ?(s|sec|l_?\d)$"),
)
# Patterns for the whole heading, without its spaces, punctuation and unit.
_WHOLE = {
    Meaning.SPACING: rf"(max|min|mean|avg)?(h|{_STEP})(max|min|mean|avg|eff|[xyzkti])?|δ"
    r"|(max|min|normali[sz]ed|relative)?(mesh|grid|cell|elem(ent)?)?(spacing|width|diam|diameter)[hs]?"
    rf"|(max|min)?(mesh|grid|cell|element|elem)size[hs]?|hs|dts|({_STEP})(h|k|τ|dt|δt)",
    Meaning.PER_SIDE: rf"n[xyzt][123]?|\w*per(side|dim|dimension|direction|edge|axis)"
    rf"|{_NUMBER_OF}((time)?steps|(sub)?(divisions|intervals))",
    Meaning.N: r"(mesh|grid)?n|res|resolutions?",
    Meaning.CELLS: rf"{_NUMBER_OF}(cells?|elements?|elems?|elts?|triangles|tets|zones)(count|n)?|nel?|nc",
    Meaning.UNKNOWNS: rf"{_NUMBER_OF}(dofs?|unknowns|degreesoffreedom|nodes|vertices|points|pts)(count|n)?",
    Meaning.LEVEL: rf"{_NUMBER_OF}(levels?|lvl|lev|refs?|refine(ment)?s?(levels?)?|reflevel)l?|l",
    Meaning.INDEX: r"cycles?|index|idx|id|i|no|run|row|step|mesh|grid|unnamed\d*",
    Meaning.LABEL: r"method|scheme|family|solver|case|model|variant|name|label|type|quantity|variable|field"
    rf"|{_DEGREE}|zone|species|gamma|γ|coefficients"
    r"|material|seed|dim|dimension|kind|re|pe|nu|ν|eps|epsilon|ε",
    Meaning.DIAGNOSTIC: r"(exact|reference|analytic(al)?|computed|numerical|approx(imate|imation)?)"
    r"(value|solution|result)?|value|result",
    Meaning.COST: r"status|converged|success|notes?|comments?|remarks?",
}
# Patterns for words within the heading, in the order in which they decide.
_WITHIN = (
    (Meaning.UNKNOWN, rf"^(?!.*err)(?!.*(rate|eoc)$).*({_ORDINAL} order|order \d)"),
    (Meaning.RATE, rf"{_RATE}( (h|l ?\d|h ?\d|l ?inf|log ?2))?$|^{_RATE} (of|in)\b"),
    (Meaning.RATE, r"^(rate|order|eoc|ratio|slope) (?!\d)"),
    (Meaning.ERROR, rf"\b{_ERROR}\b"),
    (Meaning.RATE, rf"\b{_RATE}\b"),
    (Meaning.ERROR, rf"^(?!.*resid).*\b{_NORM}\b.* (at|in|over|final|end) "),
    (Meaning.COST, rf"\b{_COST}$"),
    (Meaning.DIAGNOSTIC, r"\b(resid(uals?)?|[rf]norm)\b"),
    (Meaning.ERROR, rf"\b{_NORM}\b|^e\b"),
    (Meaning.SPACING, rf"^(?!.*\b(per|number|cpu|wall)\b).*\b{_SPACING}\b"),
    (Meaning.COST, rf"\b{_COST}\b"),
    (Meaning.UNKNOWNS, r"\b(n?dofs?|unknowns|cells|elements|nodes)\b"),
    (Meaning.N, r"\bresolution\b"),
    (Meaning.LEVEL, r"\brefinements?\b"),
)
_UNIT = re.compile(r"(?<=\S) ?(\[[^][]*\]|\((?:[mcμnk]?[ms]|-|sec)\))$")


def fold(name: str) -> str:
    """A name without what people vary in typing it: `L^∞-Error` and `linf_error` fold alike."""
    return re.sub(r"[\W_]+", "", re.sub("∞|infinity|infty", "inf", name.casefold()))


@lru_cache(maxsize=1024)
def words(heading: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W_]+", heading.casefold()))


@lru_cache(maxsize=1024)
def meaning(heading: str) -> Meaning:
    """The meaning of the first pattern that fits."""
    # gnuplot users number their headings, as in `1:h`.
    heading = _UNIT.sub("", re.sub(r"^\d+:", "", heading[:200]))
    for kind, pattern in _SIGNED:
        if re.search(pattern, heading.casefold()):
            return kind
    for kind, pattern in _WHOLE.items():
        if re.fullmatch(pattern, fold(heading)):
            return kind
    # `MaxError_u` becomes `max error u`.
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading).replace("∞", "inf").casefold()
    spaced = " ".join(re.findall(r"[^\W_]+", spaced))
    for kind, pattern in _WITHIN:
        if re.search(pattern, spaced):
            return kind
    return Meaning.UNKNOWN


def is_time_step(heading: str) -> bool:
    return bool(re.search(r"^(d|δ|delta)[tτ]|timestep|^nt$|steps$", fold(heading)))


def is_degree(heading: str) -> bool:
    return bool(re.fullmatch(rf"{_DEGREE}|order", fold(heading)))


def is_difference(heading: str) -> bool:
    """Whether the heading compares one level with another, as `u_h − u_2h` and `e_{4h→2h}` do."""
    between = r"→|->|(?<![a-z\d])2h|h ?/ ?2|_\(?2n|\b(successive|cauchy|self.conv)"
    plain = re.search(r"\b(diff(erences?)?|change)$", heading, re.I) and "exact" not in heading.casefold()
    return bool(plain or re.search(between, heading, re.I))


def is_error(heading: str) -> bool:
    return meaning(heading) is Meaning.ERROR or is_difference(heading)


def is_summary(cell: str) -> bool:
    """Whether the cell opens a row that sums up the others, such as a fitted order or a mean."""
    names = rf"{_RATE}|fit|fitted|mean|average|avg|expected|theory|theoretical|optimal|total|exact|reference"
    return bool(re.search(rf"\b({names}|extrap\w*|richardson|limit)\b|(→|->) ?(0|∞)$", cell.casefold()))
