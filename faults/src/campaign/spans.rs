//! Sets of addresses, or of other numbers. They are 64 bits wide, so that a span can end at 4 GiB.

use std::ops::Range;

use syndrome_vm::{Program, Segment};

pub(super) const PAGE: u64 = 4096;

/// Sorted spans that neither overlap nor touch.
#[derive(Clone, Debug, Default)]
pub(super) struct Spans(Vec<Range<u64>>);

impl Spans {
    pub fn of_segments(program: &Program, wanted: impl Fn(&Segment) -> bool) -> Self {
        let span =
            |segment: &Segment| segment.start.0.into()..u64::from(segment.start.0) + u64::from(segment.size);
        program.segments().iter().filter(|segment| wanted(segment)).map(span).collect()
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<u64>> + '_ {
        self.0.iter().cloned()
    }

    pub fn overlaps(&self, span: Range<u64>) -> bool {
        let next = self.0.get(self.0.partition_point(|own| own.end <= span.start));
        next.is_some_and(|own| own.start < span.end)
    }

    /// The rest of the address space.
    pub fn gaps(&self) -> Self {
        let starts = std::iter::once(0).chain(self.0.iter().map(|span| span.end));
        let ends = self.0.iter().map(|span| span.start).chain([1 << 32]);
        starts.zip(ends).map(|(start, end)| start..end).collect()
    }
}

impl FromIterator<Range<u64>> for Spans {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(spans: I) -> Self {
        let mut spans: Vec<_> = spans.into_iter().filter(|span| !span.is_empty()).collect();
        spans.sort_unstable_by_key(|span| span.start);
        spans.dedup_by(|next, span| {
            let joins = next.start <= span.end;
            if joins {
                span.end = span.end.max(next.end);
            }
            joins
        });
        Self(spans)
    }
}

/// The same numbers, in sorted spans that are not empty and neither overlap nor touch.
pub(super) fn joined(spans: impl IntoIterator<Item = Range<u64>>) -> Vec<Range<u64>> {
    Spans::from_iter(spans).0
}

/// Counts through sorted spans as if there were no gaps between them.
pub(super) struct Numbering {
    spans: Vec<Range<u64>>,
    /// How many members come before each span, and then how many there are.
    earlier: Vec<u64>,
}

impl Numbering {
    pub fn new(spans: Vec<Range<u64>>) -> Self {
        let mut earlier = vec![0];
        spans.iter().for_each(|span| earlier.push(earlier[earlier.len() - 1] + (span.end - span.start)));
        Self { spans, earlier }
    }

    /// How many members are below `end`.
    pub fn before(&self, end: u64) -> u64 {
        let index = self.spans.partition_point(|span| span.end <= end);
        self.earlier[index] + self.spans.get(index).map_or(0, |span| end.saturating_sub(span.start))
    }

    pub fn nth(&self, number: u64) -> u64 {
        let index = self.earlier.partition_point(|&earlier| earlier <= number) - 1;
        self.spans[index].start + (number - self.earlier[index])
    }
}

/// Each page that a span reaches into, and the span's offsets in it.
pub(super) fn pages(span: Range<u64>) -> impl Iterator<Item = (u32, Range<u64>)> {
    let starts = (span.start / PAGE..span.end.div_ceil(PAGE)).map(|number| number * PAGE);
    starts.map(move |page| (page as u32, span.start.saturating_sub(page)..(span.end - page).min(PAGE)))
}
