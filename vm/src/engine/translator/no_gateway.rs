//! Stands in for the gateway on hosts that cannot run translated code.

use super::{Routines, callout};
use crate::system::System;

pub(super) fn is_supported() -> bool {
    false
}

pub(super) fn routines() -> Routines {
    Routines::default()
}

/// Nothing is ever translated here, so every jump lacks a link.
pub(super) fn run(system: &mut System, _: usize) {
    callout::serve(system, None);
}
