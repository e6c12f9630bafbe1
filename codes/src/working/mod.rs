//! A worked solution: headed sections of text in fixed-width type, and perhaps a figure.

pub(crate) mod svg;

use std::fmt;

use svg::Canvas;

const PROSE_COLUMNS: usize = 88;

/// The steps that lead to a result. The wording is for people, and may change between releases.
#[derive(Clone, Debug)]
pub struct Working {
    title: String,
    sections: Vec<Section>,
    figure: Canvas,
}

/// One step of a [`Working`].
#[derive(Clone, Debug)]
pub struct Section {
    heading: String,
    lines: Vec<String>,
    /// The figure shows the same, so a picture leaves this section out.
    in_figure: bool,
}

impl Working {
    pub(crate) fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), sections: Vec::new(), figure: Canvas::default() }
    }

    /// What is being worked out.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The steps, in order.
    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// A standalone SVG picture of the diagrams and the steps.
    pub fn to_svg(&self) -> String {
        svg::page(self)
    }

    pub(crate) fn section(&mut self, heading: impl Into<String>) -> &mut Section {
        self.sections.push_mut(Section { heading: heading.into(), lines: Vec::new(), in_figure: false })
    }

    pub(crate) fn figure(&mut self) -> &mut Canvas {
        &mut self.figure
    }

    pub(crate) fn extend(&mut self, part: Self) {
        self.sections.extend(part.sections);
    }

    /// Adds the steps of `part`, with `label` before each heading.
    pub(crate) fn include(&mut self, label: &str, part: Self) {
        for section in part.sections {
            self.section(format!("{label}: {}", section.heading)).lines = section.lines;
        }
    }
}

impl Section {
    /// What the step does.
    pub fn heading(&self) -> &str {
        &self.heading
    }

    /// Its text, which needs fixed-width type.
    pub fn lines(&self) -> &[String] {
        &self.lines
    }

    pub(crate) fn line(&mut self, line: impl AsRef<str>) -> &mut Self {
        self.lines.push(line.as_ref().trim_end().to_owned());
        self
    }

    /// Adds a paragraph, wrapped between words.
    pub(crate) fn say(&mut self, prose: impl AsRef<str>) -> &mut Self {
        let mut line = String::new();
        for word in prose.as_ref().split(' ') {
            if !line.is_empty() && line.chars().count() + word.chars().count() > PROSE_COLUMNS {
                self.line(std::mem::take(&mut line));
            }
            line.extend([word, " "]);
        }
        self.line(line)
    }

    /// A blank line, unless the section is empty or already ends in one.
    pub(crate) fn gap(&mut self) -> &mut Self {
        if self.lines.last().is_some_and(|line| !line.is_empty()) { self.line("") } else { self }
    }

    /// Adds columns of text. `alignment` has `<` or `>` for each; its last applies to the rest.
    pub(crate) fn table(
        &mut self,
        alignment: &str,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> &mut Self {
        let rows: Vec<_> = rows.into_iter().collect();
        let width =
            |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
        let widths: Vec<usize> = (0..).map_while(width).collect();
        self.gap();
        for row in &rows {
            let sides = alignment.chars().chain(std::iter::repeat(alignment.chars().last().unwrap_or('<')));
            let pad = |((cell, &width), side)| {
                if side == '>' { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
            };
            self.line(row.iter().zip(&widths).zip(sides).map(pad).collect::<Vec<_>>().join("  "));
        }
        self
    }

    pub(crate) fn in_figure(&mut self) -> &mut Self {
        self.in_figure = true;
        self
    }
}

impl fmt::Display for Working {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.title)?;
        for section in &self.sections {
            writeln!(f, "\n{}", section.heading)?;
            for line in &section.lines {
                writeln!(f, "{}{line}", if line.is_empty() { "" } else { "  " })?;
            }
        }
        Ok(())
    }
}

/// A row of a table, from values that can be displayed.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
pub(crate) use row;

/// "1 bit", "2 bits".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The items with `separator` between them.
pub(crate) fn list<T: ToString>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// The rows, with the middle of a long run replaced by a row that says how many are left out.
pub(crate) fn abridged(rows: impl ExactSizeIterator<Item = Vec<String>>, most: usize) -> Vec<Vec<String>> {
    let (len, head) = (rows.len(), most / 2);
    let hidden = if len > most { head..len - 4 } else { 0..0 };
    let mut kept: Vec<_> =
        rows.enumerate().filter(|(i, _)| !hidden.contains(i)).map(|(_, row)| row).collect();
    if !hidden.is_empty() {
        kept.insert(head, row![format!("({} more)", hidden.len())]);
    }
    kept
}
