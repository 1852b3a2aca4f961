"""The tables of a comparison, and their forms for the terminal, Markdown and LaTeX. Names stay text."""

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len

from hybrid.comparison.runs import Run
from hybrid.comparison.significance import PairedTest
from hybrid.comparison.summary import Summary, grouped
from vrpmodels.io.text import printable

UNKNOWN = "-"
SIGNIFICANCE = 0.05
_TERMINAL_ROWS = 400


class Table(NamedTuple):
    """The first ``labels`` columns are text, and the others figures."""

    title: str
    caption: str
    header: list[str]
    rows: list[list[str]]
    labels: int


def _cost(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    return f"{value:.5g}" if value < 100 else f"{value:.2f}".removesuffix(".00")


def _fixed(value: float | None, digits: int = 2) -> str:
    return UNKNOWN if value is None else f"{value:z.{digits}f}"


def _percent(value: float | None) -> str:
    return _fixed(None if value is None else 100 * value)


def _marked(text: str, count: int, runs: int) -> str:
    return text + "*" if count < runs and text != UNKNOWN else text


_COLUMNS: dict[str, Callable[[Summary], str]] = {
    "solved": lambda s: f"{s.solved}/{s.runs}",
    "failed": lambda s: str(s.failed) if s.failed else UNKNOWN,
    "best": lambda s: _cost(s.best),
    "mean": lambda s: _marked(_cost(s.mean), s.solved, s.runs),
    "worst": lambda s: _marked(_cost(s.worst), s.solved, s.runs),
    "st. dev.": lambda s: _cost(s.deviation),
    "over known %": lambda s: _marked(_percent(s.gap_to_best_known), s.solved, s.runs),
    "at known": lambda s: UNKNOWN if s.hits is None else str(s.hits),
    "over found %": lambda s: _marked(_percent(s.gap_to_best_found), s.solved, s.runs),
    "bound": lambda s: _marked(_cost(s.lower_bound), s.bounded, s.runs),
    "bound under known %": lambda s: _marked(_percent(s.bound_below_best_known), s.bounded, s.runs),
    "certified gap %": lambda s: _marked(_percent(s.gap), min(s.solved, s.bounded), s.runs),
    "proved": lambda s: str(s.proved),
    "to best s": lambda s: _marked(_fixed(s.time_to_best), s.solved, s.runs),
    "time s": lambda s: _fixed(s.seconds),
    "peak MB": lambda s: _fixed(s.peak_mb, 0),
}
_LEGEND = (
    '"Known" is the best-known cost, and "found" the least cost of any run here. The certified gap is '
    "(cost - bound) / cost. * Some runs lack this figure, and it covers only the others."
)


def method_table(summaries: Mapping[str, Summary]) -> Table:
    names = [name for name in _COLUMNS if name not in ("best", "mean", "worst", "st. dev.", "bound")]
    rows = [[method, *(_COLUMNS[name](summary) for name in names)] for method, summary in summaries.items()]
    caption = f"Means over all instances and seeds. {_LEGEND}"
    return _without_empty_columns(Table("Methods", caption, ["method", *names], rows, 1))


def instance_table(summaries: Mapping[tuple[str, str], Summary]) -> Table:
    left_out = {"at known", "over found %", "bound under known %"}
    if all(summary.runs == 1 for summary in summaries.values()):
        left_out |= {"mean", "worst"}
    names = [name for name in _COLUMNS if name not in left_out]
    rows = [[*key, *(_COLUMNS[name](summary) for name in names)] for key, summary in summaries.items()]
    caption = f"Over the seeds. {_LEGEND}"
    return _without_empty_columns(Table("Instances", caption, ["instance", "method", *names], rows, 2))


def _without_empty_columns(table: Table) -> Table:
    used = [
        k
        for k in range(len(table.header))
        if k < table.labels or any(row[k] != UNKNOWN for row in table.rows)
    ]
    rows = [[row[k] for k in used] for row in table.rows]
    return table._replace(header=[table.header[k] for k in used], rows=rows)


def test_table(tests: Sequence[PairedTest]) -> Table:
    rows = [
        [
            *(test.first, test.second, str(test.wins), str(test.ties), str(test.losses)),
            *(f"{test.p:.3g}", f"{test.adjusted:.3g}", "yes" if test.adjusted < SIGNIFICANCE else "no"),
        ]
        for test in tests
    ]
    caption = (
        "Two-sided signed-rank tests on relative differences in mean cost, paired by instance (by seed if "
        "there is one instance). Having routes less often is the heaviest loss. Ties are dropped, and so "
        f"are instances that a method does not support. Significant means below {SIGNIFICANCE} after Holm."
    )
    header = ["method", "against", "wins", "ties", "losses", "p", "Holm p", "significant"]
    return Table("Paired Wilcoxon tests", caption, header, rows, 2)


def trouble_tables(runs: Sequence[Run]) -> list[Table]:
    """The table of the runs without routes, if there are any."""
    lacking = (run for run in runs if run.cost is None)
    groups = grouped(lacking, lambda run: (run.instance, run.method, run.status, run.message))
    rows = [
        [instance, method, ", ".join(str(run.seed) for run in group), status, message[:300]]
        for (instance, method, status, message), group in groups.items()
    ]
    header = ["instance", "method", "seeds", "status", "message"]
    return [Table("Runs without routes", "These are in no mean of costs.", header, rows, 5)] if rows else []


def terminal(table: Table, width: int | None) -> str:
    """No figure is ever cut: the columns that do not fit follow in another block, with the labels again."""
    rows = [list(map(printable, row)) for row in table.rows[:_TERMINAL_ROWS]]
    widths = [
        max(map(cell_len, [*_words(name), *(row[k] for row in rows)])) for k, name in enumerate(table.header)
    ]
    labels = list(range(table.labels))
    blocks = [labels]
    for column in range(table.labels, len(widths)):
        needed = sum(widths[k] + 2 for k in (*blocks[-1], column)) - 2
        if width is not None and needed > width and blocks[-1] != labels:
            blocks.append(labels)
        blocks[-1] = [*blocks[-1], column]

    def line(cells: Sequence[str], columns: list[int]) -> str:
        gaps = {k: " " * (widths[k] - cell_len(cells[k])) for k in columns}
        return "  ".join(cells[k] + gaps[k] if k in labels else gaps[k] + cells[k] for k in columns).rstrip()

    stacks = [textwrap.wrap(name, size) for name, size in zip(table.header, widths, strict=True)]
    head = list(zip_longest(*map(reversed, stacks), fillvalue=""))[::-1]
    rule = ["-" * min(size, 60) for size in widths]
    texts = ["\n".join(filter(None, (line(row, block) for row in (*head, rule, *rows)))) for block in blocks]
    hidden = len(table.rows) - len(rows)
    return (
        table.title
        + (f" ({hidden:,} more rows are in the report)" if hidden else "")
        + "\n"
        + "\n\n".join(texts)
    )


def _words(heading: str) -> list[str]:
    """A unit stays beside the word before it."""
    return re.split(r" (?!%|s$)", heading)


def markdown(tables: Sequence[Table], notes: Sequence[str]) -> str:
    lines = ["# Comparison", "", *(f"- {_for_markdown(note)}" for note in notes)]
    for table in tables:
        rule = ["---" if k < table.labels else "--:" for k in range(len(table.header))]
        cells = [[_for_markdown(cell) for cell in row] for row in table.rows]
        lines += ["", f"## {table.title}", "", _for_markdown(table.caption), ""]
        lines += [f"| {' | '.join(row)} |" for row in (table.header, rule, *cells)]
    return "\n".join(lines) + "\n"


def _for_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", printable(text))


_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", '"': "''"}
)


def latex(tables: Sequence[Table], notes: Sequence[str]) -> str:
    lines = [r"% For \input. Needs \usepackage{booktabs,longtable}."]
    for table in tables:
        columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
        if table.header[-1] == "message":
            columns = columns[:-1] + r"p{0.4\linewidth}"
        head = [r"\shortstack{" + r"\\".join(map(_for_latex, _words(name))) + "}" for name in table.header]
        lines += ["", r"{\footnotesize\setlength{\tabcolsep}{3pt}", rf"\begin{{longtable}}{{{columns}}}"]
        lines += [rf"\caption{{{_for_latex(f'{table.title}. {table.caption}')}}} \\"]
        for ending in (r"\endfirsthead", r"\endhead"):
            lines += [r"\toprule", " & ".join(head) + r" \\", r"\midrule", ending]
        lines += [" & ".join(map(_for_latex, row)) + r" \\" for row in table.rows]
        lines += [r"\bottomrule", r"\end{longtable}}"]
    lines += [rf"\par\noindent {_for_latex(note)}" for note in notes]
    return "\n".join(lines) + "\n"


def _for_latex(text: str) -> str:
    return re.sub(r'"(\w+)"', r"``\1''", printable(text)).translate(_LATEX)
