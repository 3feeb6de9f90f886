"""The descriptive tables and charts of Reder et al. (2018): Tables 5 and 8, Figures 3 to 11."""

from collections.abc import Iterator, Sequence

import polars as pl

from turbine_dag.report import charts, columns
from turbine_dag.report.blocks import Block, Chart, Grid, Rows, Text
from turbine_dag.report.data import ReportData
from turbine_dag.report.diagrams import rule_dots, rule_graph
from turbine_dag.weather_rules import tables
from turbine_dag.weather_rules.settings import WeatherRuleSettings
from turbine_dag.wording import sentence_case

METHOD_NAMES = dict(
    zip(tables.METHODS, ("named bands", "1-D k-means", "multi-D k-means"), strict=True)
)
_USUAL = "control times"
_SCALE = ("#16304f", "#2563a8", "#6fa3d8", "#b9d3c2", "#f0c36d", "#d98a00", "#c0392b", "#7a2018")
_GRAPH_RULES, _MATRIX_GROUPS = 12, 20
_COMPONENT = columns.component()


def calendar_charts(cases: pl.DataFrame) -> Grid:
    return Grid(
        [
            _stacked(
                f"Failures by {column}",
                cases.group_by(_COMPONENT, name=column).agg(amount=pl.len()),
                names,
                "",
            )
            for column, names in (("season", tables.SEASONS), ("shift", ("night", "day")))
        ]
    )


def method_blocks(data: ReportData, method: str) -> Iterator[Block]:
    rules = data.table(tables.WEATHER_RULES).filter(method=method)
    rules = rules.with_columns(columns.component("consequent"))
    conditions = data.table(tables.WEATHER_CONDITIONS).filter(method=method)
    has_level = pl.col("view") == "course_and_level"
    yield Grid(list(_conditions(conditions.filter(~has_level))))
    if (courses := conditions.filter(has_level)).height:
        yield Text("Each component's commonest courses, with the level at which they ended:")
        yield _courses(courses)
    if rules.height:
        yield Text("The commonest condition of each kind, with its share of the component's cases:")
        yield _best_rules(rules)
    settings = data.settings(WeatherRuleSettings)
    strong = rules.filter(
        pl.col("support") >= settings.min_support, pl.col("confidence") >= settings.min_confidence
    )
    if strong.height:
        yield _matrix("Grouped rule matrix", strong, "over all failures")
    typical = rules.filter(pl.col("component_support") >= settings.min_component_support)
    if typical.height:
        typical = typical.with_columns(support="component_support")
        yield _matrix("Grouped rule matrix by component", typical, "within its component")
        yield _graph("Rule graph, all kinds of item", _varied(typical), "of each kind of item")
    if (tested := rules.drop_nulls("q_value")).height:
        yield _graph("Rule graph", tested, "on weather alone")
    yield _levels(data.table(tables.WEATHER_LEVELS).filter(method=method))


def rule_counts(rules: pl.DataFrame) -> Rows:
    """The last rows of Table 7."""
    counts = rules.group_by(Method=pl.col("method").replace(METHOD_NAMES)).agg(
        Rules=pl.len(),
        Components=pl.col("consequent").n_unique(),
        Tested=pl.col("q_value").count(),
        Findings=pl.col("is_finding").sum(),
    )
    return Rows(counts.sort("Rules", "Method", descending=True))


def _varied(rules: pl.DataFrame) -> pl.DataFrame:
    """Each component's best rule on each set of parameters."""
    ranked = rules.sort(-pl.col("support"), "rank")
    kind = pl.col("parameters").list.join(" ")
    return ranked.filter(pl.struct("consequent", kind).is_first_distinct())


def _graph(title: str, rules: pl.DataFrame, which: str) -> Chart:
    place = pl.int_range(pl.len()).over("consequent")
    leading = rules.filter(place < 3).sort(place, "rank").head(_GRAPH_RULES)
    caption = f"Each component's leading rules {which}. A larger dot has more support."
    return rule_graph(title, leading.sort("consequent", "rank"), caption)


def _courses(courses: pl.DataFrame) -> Rows:
    alike = "parameter", "component"
    shares = {
        label: (pl.col(column) / pl.col(column).sum().over(alike)).fill_nan(None)
        for label, column in (("Of its failures", "cases"), ("Of control times", "controls"))
    }
    shown = (
        courses.with_columns(**shares)
        .sort(*alike, -pl.col("cases"), "level")
        .filter(pl.int_range(pl.len()).over(alike) < 2, pl.col("cases") > 0)
        .select(
            _COMPONENT.alias("Component"),
            pl.col("parameter").alias("Of"),
            pl.col("name").alias("Course"),
            *shares,
        )
    )
    return Rows(shown, dict.fromkeys(shares, ".0%"))


def _conditions(conditions: pl.DataFrame) -> Iterator[Chart]:
    titles = {"at_failure": "{} at failure", "course": "course of the {} before failure"}
    for (view, parameter), rows in conditions.sort("view", maintain_order=True).group_by(
        "view", "parameter", maintain_order=True
    ):
        usual = rows.group_by("name").agg(amount=pl.col("controls").sum())
        counts = pl.concat(
            [
                rows.select("name", amount="cases", component=_COMPONENT),
                usual.with_columns(component=pl.lit(_USUAL)),
            ]
        ).filter(pl.col("amount") > 0)
        names = rows.sort("level")["name"].unique(maintain_order=True).to_list()
        yield _stacked(sentence_case(titles[str(view)].format(parameter)), counts, names, "percent")


def _stacked(title: str, counts: pl.DataFrame, names: Sequence[str], norm: str) -> Chart:
    """A bar for each component, the most affected first, labelled with its number of cases."""
    total, is_usual = pl.col("amount").sum().over("component"), pl.col("component") == _USUAL
    counts = counts.with_columns(
        label=pl.format("{} ({})", "component", total), order=total.cast(pl.Int64)
    ).sort(is_usual, -pl.col("order"), "component")
    tooltip = "%{y}<br>%{x:.0f}" + (" %" if norm else "") + "<extra>%{fullData.name}</extra>"
    traces = [
        charts.bars(
            rows["amount"], rows["label"], name, color=color, orientation="h", hovertemplate=tooltip
        )
        for name, color in zip(names, _colors(len(names)), strict=True)
        if (rows := counts.filter(name=name)).height
    ]
    order = counts["label"].unique(maintain_order=True).reverse()
    layout = {
        "barmode": "stack",
        "barnorm": norm,
        "showlegend": True,
        "yaxis": {"type": "category", "categoryorder": "array", "categoryarray": order},
    }
    x_title = "Share (%)" if norm else "Cases"
    return Chart(
        title, traces, x_title, layout=layout, height=100 + 18 * len(names) + 22 * len(order)
    )


def _colors(count: int) -> list[str]:
    """From a cold colour for the lowest level to a warm one for the highest."""
    scale = _SCALE[1:6] if count <= 3 else _SCALE[1:7] if count <= 6 else _SCALE
    return [scale[round(index * (len(scale) - 1) / max(count - 1, 1))] for index in range(count)]


def _best_rules(rules: pl.DataFrame) -> Rows:
    percent = (100 * pl.col("component_support")).round().cast(pl.Int64)
    condition = pl.col("antecedent").str.replace(r"^it is the |^\w+ (in all is |overall is )?", "")
    best = (
        rules.filter(pl.col("items").list.len() == 1)
        .sort(-pl.col("component_support"), "antecedent")
        .group_by("consequent")
        .agg(
            pl.format("{}%: {}", percent, condition)
            .filter(pl.col("parameters").list.first() == parameter)
            .first()
            .alias(sentence_case(parameter))
            for parameter in tables.PARAMETERS
        )
        .sort("consequent")
        .rename({"consequent": "Component"})
    )
    return Rows(best)


def _matrix(title: str, rules: pl.DataFrame, among: str) -> Chart:
    """Rules that differ only in how long before the failure they look are one group."""
    untimed = pl.element().str.replace(r" (\d+ (min|h) before|at failure|in all|overall) is ", ": ")
    cells = (
        rules.with_columns(group=pl.col("items").list.eval(untimed).list.unique().list.sort())
        .with_columns(pl.col("group").list.join("; "))
        .sort(-pl.col("support") * pl.col("lift"), "rank")
        .unique(["group", "consequent"], keep="first", maintain_order=True)
    )
    place = pl.int_range(pl.len()).over("consequent")
    groups = cells.sort(place, maintain_order=True)["group"].unique(maintain_order=True)
    cells = cells.filter(pl.col("group").is_in(groups.head(_MATRIX_GROUPS).implode()))
    axis = {"type": "category", "showgrid": True}
    return Chart(
        title,
        [rule_dots(cells["consequent"], cells["group"], cells)],
        caption=f"The best rule of each group, {among}. A larger dot has more support.",
        layout={"xaxis": axis | {"side": "top"}, "yaxis": axis | {"autorange": "reversed"}},
        height=110 + 26 * cells["group"].n_unique(),
        is_wide=True,
    )


def _levels(levels: pl.DataFrame) -> Rows:
    shown = levels.select(Parameter="parameter", Level="name", Centroid="centroid")
    if levels["centroid"].list.len().gt(1).any():
        shown = shown.with_columns(Readings=levels["variables"])
    return Rows(shown)
