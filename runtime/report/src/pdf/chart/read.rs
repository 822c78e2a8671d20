//! A chart's XML to what is drawn.

use super::axis::Axis;
use super::{Chart, Group, Kind, Series, Stacking};
use crate::book::{Element, Scalar};
use crate::format::GENERAL;
use crate::limits::ROWS_OF_A_REQUEST;
use crate::pdf::Press;
use crate::pdf::canvas::Pen;
use crate::pdf::colors::WHITE;
use crate::pdf::drawings::Label;
use crate::pdf::text::Font;
use crate::series;

const MOST_SERIES: usize = 255;
const FAINT: Pen = Pen::solid([200; 3], 0.75);

struct Reader<'a> {
    press: &'a Press<'a>,
    font: Font,
}

fn word<'a>(element: &'a Element, name: &str) -> &'a str {
    element.child(name).get("val").unwrap_or_default()
}

/// Nothing when it takes the format of the cells.
fn own_format(element: &Element) -> Option<String> {
    let format = element.child("numFmt");
    format.get("formatCode").filter(|_| !format.flag("sourceLinked")).map(str::to_owned)
}

impl Chart {
    /// Nothing for a kind that we do not draw.
    pub fn read(press: &Press<'_>, space: &Element) -> Option<Self> {
        let mut font = press.styles.font();
        (font.size, font.is_bold) = (10.0, false);
        let reader =
            Reader { press, font: Label::read(space.child("txPr"), font, &press.palette).font };
        let (chart, palette) = (space.child("chart"), &press.palette);
        let plot = chart.child("plotArea");
        let axis = |id: Option<&str>| {
            let mut axes = plot.children.iter().filter(|each| each.local().ends_with("Ax"));
            reader.axis(
                axes.find(|each| Some(word(each, "axId")) == id).unwrap_or(plot.child("catAx")),
            )
        };
        let plots: Vec<&Element> =
            plot.children.iter().filter(|each| each.local().ends_with("Chart")).collect();
        let axis_id = |plot: &'_ Element, nth| {
            plot.all("axId").nth(nth).and_then(|id| id.get("val")).map(str::to_owned)
        };
        let (first, mut groups, mut value_axes) = (*plots.first()?, Vec::new(), Vec::new());
        for plot in plots.into_iter().take(8) {
            let index = usize::from(axis_id(plot, 1) != axis_id(first, 1));
            if index == value_axes.len() {
                value_axes.push(axis(axis_id(plot, 1).as_deref()));
            }
            groups.push(reader.group(plot, index)?);
        }
        groups.sort_by_key(|group| group.kind as u8);
        let legend = chart.child("legend");
        let side = Some(word(legend, "legendPos"))
            .filter(|side| side.len() == 1)
            .and_then(|side| side.chars().next());
        let only_name = match groups.as_slice() {
            [Group { series, .. }] if series.len() == 1 => series[0].name.as_str(),
            _ => "",
        };
        Some(Self {
            fill: palette.fill(space.child("spPr"), Some(WHITE)),
            pen: palette.pen(space.child("spPr"), Some(FAINT)),
            title: reader.title(chart.child("title"), 14.0, only_name),
            legend: legend.exists().then(|| (side.unwrap_or('r'), reader.font(legend))),
            plot_fill: palette.fill(plot.child("spPr"), None),
            base: axis(axis_id(first, 0).as_deref()),
            value_axes,
            lies: word(first, "barDir") == "bar",
            blanks: word(chart, "dispBlanksAs").to_owned(),
            groups,
        })
    }
}

impl Reader<'_> {
    fn font(&self, owner: &Element) -> Font {
        Label::read(owner.child("txPr"), self.font, &self.press.palette).font
    }

    /// From the cells, or else from the values that the chart keeps. Also gives their format.
    fn values(&self, holder: &Element) -> (Vec<Scalar>, String) {
        let Press { book, calculator, .. } = self.press;
        if let Some(cells) = series::cells(book, calculator, &holder.find("f").text) {
            return (cells.values.into_iter().cloned().collect(), cells.format.to_owned());
        }
        let kept = ["numCache", "numLit", "strCache", "strLit"].map(|name| holder.find(name));
        let Some(kept) = kept.into_iter().find(|each| each.exists()) else {
            return (
                Vec::from_iter(holder.all("v").map(|v| Scalar::text(&v.text))),
                GENERAL.into(),
            );
        };
        let mut values = Vec::new();
        for point in kept.all("pt") {
            let (index, text) =
                (point.parsed("idx").unwrap_or(0).min(ROWS_OF_A_REQUEST), &point.child("v").text);
            let number = text
                .parse()
                .ok()
                .filter(|n: &f64| n.is_finite() && kept.local().starts_with("num"));
            values.resize(values.len().max(index + 1), Scalar::Empty);
            values[index] = number.map_or_else(|| Scalar::text(text), Scalar::Number);
        }
        (values, kept.child("formatCode").text.clone())
    }

    fn text(&self, holder: &Element) -> String {
        let (values, format) = self.values(holder);
        let words = values.iter().take(10).map(|value| self.press.formatter.text(value, &format));
        words.collect::<Vec<_>>().join(" ")
    }

    fn title(&self, title: &Element, size: f64, usual: &str) -> Option<Label> {
        let mut font = self.font;
        (font.size, font.is_bold) = (size, true);
        let font = Label::read(title.child("txPr"), font, &self.press.palette).font;
        let mut label = Label::read(title.child("tx").child("rich"), font, &self.press.palette);
        if label.text.is_empty() {
            label.text = if title.child("tx").exists() {
                self.text(title.child("tx"))
            } else {
                usual.to_owned()
            };
        }
        (title.exists() && !label.text.is_empty()).then_some(label)
    }

    fn axis(&self, axis: &Element) -> Axis {
        let (scaling, grid, palette) =
            (axis.child("scaling"), axis.child("majorGridlines"), &self.press.palette);
        let is_shown = !axis.child("delete").is_on();
        Axis {
            title: self.title(axis.child("title"), self.font.size, ""),
            font: self.font(axis),
            has_labels: is_shown && word(axis, "tickLblPos") != "none",
            format: own_format(axis),
            pen: palette
                .pen(axis.child("spPr"), Some(Pen::solid([140; 3], 0.75)))
                .filter(|_| is_shown),
            grid: palette.pen(grid.child("spPr"), Some(FAINT)).filter(|_| grid.exists()),
            least: scaling.child("min").number("val"),
            most: scaling.child("max").number("val"),
            step: axis.child("majorUnit").number("val"),
            is_reversed: word(scaling, "orientation") == "maxMin",
            is_logarithmic: scaling.child("logBase").exists(),
        }
    }

    fn group(&self, plot: &Element, axis: usize) -> Option<Group> {
        let kind = match plot.local().replace("3D", "").as_str() {
            "barChart" => Kind::Bar,
            "lineChart" => Kind::Line,
            "areaChart" => Kind::Area,
            "scatterChart" => Kind::Scatter,
            "pieChart" => Kind::Pie,
            "doughnutChart" => Kind::Doughnut,
            _ => return None,
        };
        let share = |name, usual| plot.child(name).number("val").unwrap_or(usual) / 100.0;
        Some(Group {
            kind,
            stacking: match word(plot, "grouping") {
                "stacked" => Stacking::Sums,
                "percentStacked" => Stacking::Shares,
                _ => Stacking::None,
            },
            gap: share("gapWidth", 150.0).clamp(0.0, 5.0),
            overlap: share("overlap", 0.0).clamp(-1.0, 1.0),
            axis,
            series: plot
                .all("ser")
                .take(MOST_SERIES)
                .map(|series| self.series(series, plot, kind))
                .collect(),
        })
    }

    fn series(&self, series: &Element, plot: &Element, kind: Kind) -> Series {
        let (palette, look) = (&self.press.palette, series.child("spPr"));
        let index = usize::from(series.child("idx").parsed("val").unwrap_or(0u16));
        let (x, y) = if kind == Kind::Scatter { ("xVal", "yVal") } else { ("cat", "val") };
        let ((values, format), (categories, category_format)) =
            (self.values(series.child(y)), self.values(series.child(x)));
        let is_line = matches!(kind, Kind::Line | Kind::Scatter);
        let pen = palette.pen(look, is_line.then(|| Pen::solid(palette.accent(index), 2.0)));
        let marker = series.child("marker");
        let marker_color = palette.fill(marker.child("spPr"), None).or(pen.map(|pen| pen.color));
        let marker_size = marker.child("size").number("val").unwrap_or(5.0).clamp(2.0, 72.0);
        let slices = if matches!(kind, Kind::Pie | Kind::Doughnut) { values.len() } else { 0 };
        let own_fills = series.all("dPt").filter_map(|point| {
            Some((point.child("idx").parsed("val")?, palette.fill(point.child("spPr"), None)?))
        });
        let labels = if series.child("dLbls").exists() { series } else { plot }.child("dLbls");
        let shows_shares = slices > 0 && labels.child("showPercent").is_on();
        let label_format = own_format(labels)
            .unwrap_or_else(|| if shows_shares { "0%".into() } else { format.clone() });
        Series {
            name: match series.child("tx") {
                name if name.exists() => self.text(name),
                _ => format!("Series{}", index + 1),
            },
            values: values.iter().map(Scalar::number).collect(),
            fill: palette.fill(look, Some(palette.accent(index))),
            pen,
            marker: (is_line && word(marker, "symbol") != "none")
                .then(|| (marker_color.unwrap_or(palette.accent(index)), marker_size)),
            point_fills: (0..slices)
                .map(|slice| (slice, palette.accent(slice)))
                .chain(own_fills)
                .collect(),
            labels: (shows_shares || labels.child("showVal").is_on())
                .then(|| (self.font(labels), label_format)),
            shows_shares,
            format,
            categories,
            category_format,
        }
    }
}
