//! One stream of a faulty run's output, beside the golden run's.

/// Output that differs is kept up to twice the golden run's length and this much more, so no guest can print too much.
const SPARE_BYTES: usize = 1 << 20;

pub(in crate::campaign) enum Printed {
    /// It has repeated this much.
    Same(usize),
    /// All of it, which differs.
    Other(Vec<u8>),
    /// It differs, and is not kept.
    Lost,
}

impl Printed {
    pub fn add(&mut self, bytes: &[u8], golden: &[u8], is_wanted: bool) {
        if let Self::Same(done) = self {
            let rest = &golden[*done..];
            if std::ptr::eq(rest.as_ptr(), bytes.as_ptr()) || rest.starts_with(bytes) {
                return *done += bytes.len();
            }
            *self = if is_wanted { Self::Other(golden[..*done].to_vec()) } else { Self::Lost };
        }
        match self {
            Self::Other(kept) if kept.len() + bytes.len() <= 2 * golden.len() + SPARE_BYTES => {
                kept.extend(bytes)
            }
            _ => *self = Self::Lost,
        }
    }

    pub fn is_all_of(&self, golden: &[u8]) -> bool {
        matches!(*self, Self::Same(done) if done == golden.len())
    }

    pub fn bytes<'a>(&'a self, golden: &'a [u8]) -> Option<&'a [u8]> {
        match self {
            Self::Same(done) => Some(&golden[..*done]),
            Self::Other(kept) => Some(kept),
            Self::Lost => None,
        }
    }
}
