//! The bytes of one file, in chunks that its copies share.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

const CHUNK: usize = 16 << 10;

static ZEROS: LazyLock<Arc<Vec<u8>>> = LazyLock::new(|| Arc::new(vec![0; CHUNK]));

/// Each chunk but the last is full, and none is empty, so equal bytes make equal values.
/// `Arc` compares its addresses first.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Contents(Arc<Vec<Arc<Vec<u8>>>>);

/// Splits a range of a file at the chunks' borders: each chunk's index, and the part of it.
fn parts(bytes: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
    let chunks = if bytes.is_empty() { 0..0 } else { bytes.start / CHUNK..bytes.end.div_ceil(CHUNK) };
    chunks.map(move |index| {
        (index, bytes.start.saturating_sub(index * CHUNK)..CHUNK.min(bytes.end - index * CHUNK))
    })
}

impl Contents {
    pub fn new(bytes: &[u8]) -> Self {
        Self(Arc::new(bytes.chunks(CHUNK).map(|chunk| Arc::new(chunk.to_vec())).collect()))
    }

    pub fn size(&self) -> u64 {
        self.0.last().map_or(0, |last| (self.0.len() - 1) * CHUNK + last.len()) as u64
    }

    /// Up to `most` bytes from `offset` on.
    pub fn read(&self, offset: u64, most: usize) -> Vec<u8> {
        let start = offset.min(self.size()) as usize;
        let end = start.saturating_add(most).min(self.size() as usize);
        let mut bytes = Vec::with_capacity(end - start);
        parts(start..end).for_each(|(index, part)| bytes.extend(&self.0[index][part]));
        bytes
    }

    /// Replaces bytes that are there.
    pub(super) fn overwrite(&mut self, offset: usize, mut bytes: &[u8]) {
        let chunks = Arc::make_mut(&mut self.0);
        for (index, part) in parts(offset..offset + bytes.len()) {
            let new;
            (new, bytes) = bytes.split_at(part.len());
            Arc::make_mut(&mut chunks[index])[part].copy_from_slice(new);
        }
    }

    /// Cuts it, or adds zeros.
    pub(super) fn resize(&mut self, size: usize) {
        let chunks = Arc::make_mut(&mut self.0);
        let old_last = chunks.len().saturating_sub(1);
        chunks.resize_with(size.div_ceil(CHUNK), || Arc::clone(&ZEROS));
        for index in [old_last, chunks.len().saturating_sub(1)] {
            let length = CHUNK.min(size.saturating_sub(index * CHUNK));
            if let Some(chunk) = chunks.get_mut(index).filter(|chunk| chunk.len() != length) {
                Arc::make_mut(chunk).resize(length, 0);
            }
        }
    }

    /// The host's memory that no copy shares.
    pub(super) fn unshared_bytes(&self) -> usize {
        let own = |chunk: &Arc<Vec<u8>>| if Arc::strong_count(chunk) == 1 { chunk.len() } else { 0 };
        let chunks = if Arc::strong_count(&self.0) == 1 { &self.0[..] } else { &[] };
        chunks.iter().map(own).sum::<usize>() + size_of_val(chunks)
    }
}

impl std::fmt::Debug for Contents {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} bytes", self.size())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn near_a_border() -> impl Strategy<Value = usize> {
        (0..4_usize, 0..5_usize).prop_map(|(chunks, bytes)| (chunks * CHUNK + bytes).saturating_sub(2))
    }

    proptest! {
        #[test]
        fn agrees_with_a_vector(
            calls in prop::collection::vec((near_a_border(), near_a_border(), any::<u8>()), 1..8),
        ) {
            let (mut contents, mut model) = (Contents::default(), Vec::new());
            for (size, offset, value) in calls {
                let (copy, before) = (contents.clone(), model.clone());
                contents.resize(size);
                model.resize(size, 0);
                let span = offset.min(size)..(offset + CHUNK + 1).min(size);
                contents.overwrite(span.start, &vec![value; span.len()]);
                model[span.clone()].fill(value);
                prop_assert!(contents == Contents::new(&model) && copy == Contents::new(&before));
                prop_assert!(contents.read(offset as u64, usize::MAX) == model[span.start..]);
            }
        }
    }

    #[test]
    fn a_write_copies_one_chunk() {
        let original = Contents::new(&vec![1; 100 * CHUNK]);
        let mut copy = original.clone();
        assert_eq!(copy.unshared_bytes(), 0);
        copy.overwrite(CHUNK, b"x");
        assert_eq!(copy.unshared_bytes(), CHUNK + 100 * size_of::<usize>());
    }
}
