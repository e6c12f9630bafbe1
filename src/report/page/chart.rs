//! The frame of a chart: its heading, and what `save.js` must know to draw it as a file.

use crate::report::series::Series;

pub struct Chart {
    attributes: String,
    title: String,
    level: u8,
    beside: String,
}

impl Chart {
    /// `name` ends the file's name.
    pub fn new(name: &str, title: &str) -> Self {
        Self {
            attributes: format!(r#"data-chart="{name}""#),
            title: title.into(),
            level: 3,
            beside: String::new(),
        }
    }

    /// For a table of bars, whose full width stands for `full` on the axis. The file also gets these columns.
    pub fn bars(name: &str, title: &str, axis: &str, full: f64, columns: &[usize]) -> Self {
        let (mut chart, columns) = (Self::new(name, title), columns.iter().map(usize::to_string));
        let columns = columns.collect::<Vec<_>>().join(" ");
        chart.attributes +=
            &format!(r#" data-axis="{axis}" data-full="{full:.6e}" data-columns="{columns}""#);
        chart
    }

    /// Puts something beside the title, such as a legend.
    pub fn beside(self, html: &str) -> Self {
        Self { beside: html.into(), ..self }
    }

    pub fn around(self, body: &str) -> String {
        let Self { attributes, title, level, beside } = self;
        format!(
            r#"<div {attributes}><div class="heading"><h{level}>{title}</h{level}>{beside}</div>{body}</div>"#
        )
    }

    /// As a section of its own.
    pub fn section(self, id: &str, body: &str) -> String {
        format!(r#"<section id="{id}">{}</section>"#, Self { level: 2, ..self }.around(body))
    }
}

/// The name of an axis of absolute counts.
pub fn failures_axis<'a>(all: impl IntoIterator<Item = &'a Series<'a>>) -> String {
    let mut units: Vec<_> = all.into_iter().map(Series::unit).collect();
    units.dedup();
    format!("failures, in {}", if let [unit] = units[..] { unit } else { "units that differ" })
}

/// A note without which a chart would mislead. It goes into the saved file too.
pub fn caveat(html: &str) -> String {
    format!(r#"<p class="note caveat">{html}</p>"#)
}

/// Stands where a chart cannot be drawn.
pub fn left_out(title: &str, reason: &str) -> String {
    format!(
        r#"<div><div class="heading"><h3>{title}</h3></div><p class="note">Not drawn. {reason}</p></div>"#
    )
}
