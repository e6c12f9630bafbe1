//! The bytes that wait in a device.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};

/// A `VecDeque` that is quick to compare when it is empty, as it nearly always is. Campaigns compare devices all the
/// time, and `memcmp` is at its slowest on the dangling pointer of an empty one.
#[derive(Clone, Debug, Default, Eq)]
pub(super) struct Queue(VecDeque<u8>);

impl PartialEq for Queue {
    fn eq(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && (self.0.is_empty() || self.0 == other.0)
    }
}

impl Deref for Queue {
    type Target = VecDeque<u8>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Queue {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
